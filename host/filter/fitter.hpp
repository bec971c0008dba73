#pragma once

// Fits a step's network to its targets: the ridges' weights by least squares, and the hidden units'
// directions by the solver's trainer, if that leaves more than the tolerance.

#include "host/filter/ridge_fit.hpp"
#include "host/filter/targets.hpp"
#include "host/filter/tuning.hpp"

#include "host/solver/training/trainer.hpp"

namespace cuspde::filtering {

/// The solver's plan for a scalar equation with the ridges' features.
Plan plan_for(const Ridges& ridges);

class Fitter {
 public:
  Fitter(Workbench& bench, const Plan& plan, const Ridges& ridges, const Sizes& sizes);

  /// `jets` are the targets at the places, and `earlier` is the last step's record or null. The new record's
  /// "misfit" is as in `RidgeFit::apply`. Returns null if too few targets are finite, or the fit is not.
  SharedRecord fit(const Points& places, const Targets::Result& targets, Vector weights,
                   const Record* earlier, Dice& dice);

 private:
  Record first_record(Dice& dice) const;
  /// Turns the hidden units and fits again, if that lowers the misfit.
  void train(Record& record);

  Workbench& bench_;
  const Plan& plan_;
  const Ridges& ridges_;
  Sizes sizes_;
  SampleRows rows_;
  Design design_;
  Floats samples_;
  RidgeFit ridge_fit_;
  Trainer trainer_;
};

}  // namespace cuspde::filtering
