#include "host/solver/replica.hpp"

#include <algorithm>
#include <ranges>

#include "host/solver/effort.hpp"

namespace cuspde {
namespace {

Record without_training(Record record) {
  const auto is_training = [](const auto& field) { return field.first.starts_with(training_prefix); };
  std::erase_if(record.numbers, is_training);
  std::erase_if(record.weights, is_training);
  return record;
}

}  // namespace

void Replica::append(SharedRecord entry) {
  if (is_verdict(*entry)) {
    const std::span<const SharedRecord> pass = pending();
    if (entry->number("kept") != 0 && !pass.empty()) {
      steps.clear();
      for (const SharedRecord& step : std::views::reverse(pass)) {
        Record record = without_training(*step);
        if (steps.empty() && entry->numbers.contains("u_shift")) {
          record.numbers["u_shift"] = entry->numbers.at("u_shift");
        }
        steps.push_back(std::make_shared<const Record>(std::move(record)));
      }
    }
    if (entry->number("kept") != 0 || steps.empty())
      verdict = std::make_shared<const Record>(without_training(*entry));
    finished = !next_effort(*entry);
    ++passes;
  }
  log.push_back(std::move(entry));
  if (finished) log = {};
}

std::span<const SharedRecord> Replica::pending() const {
  const auto last =
      std::find_if(log.rbegin(), log.rend(), [](const SharedRecord& entry) { return is_verdict(*entry); });
  return {last.base(), log.end()};
}

SharedRecord Replica::last_verdict() const {
  const std::size_t ended = log.size() - pending().size();
  return ended > 0 ? log[ended - 1] : nullptr;
}

}  // namespace cuspde
