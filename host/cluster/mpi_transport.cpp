#include <mpi.h>

#include <list>
#include <utility>

#include "host/cluster/transport.hpp"

namespace cuspde {
namespace {

/// An error in MPI itself ends the job with MPI's own message.
class MpiTransport final : public Transport {
 public:
  MpiTransport() {
    MPI_Initialized(&borrowed_);
    int provided = 0;
    if (borrowed_ == 0) MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_dup(MPI_COMM_WORLD, &world_);
    MPI_Comm_set_errhandler(world_, MPI_ERRORS_ARE_FATAL);
    MPI_Comm_rank(world_, &rank_);
    MPI_Comm_size(world_, &size_);
    MPI_Comm local = MPI_COMM_NULL;
    MPI_Comm_split_type(world_, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &local);
    MPI_Comm_rank(local, &local_rank_);
    MPI_Comm_size(local, &local_size_);
    MPI_Comm_free(&local);
  }

  ~MpiTransport() override {
    int finalised = 0;
    MPI_Finalized(&finalised);
    if (finalised != 0) return;
    MPI_Comm_free(&world_);
    if (borrowed_ == 0) MPI_Finalize();
  }

  MpiTransport(const MpiTransport&) = delete;
  MpiTransport& operator=(const MpiTransport&) = delete;

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return size_; }
  [[nodiscard]] int local_rank() const override { return local_rank_; }
  [[nodiscard]] int local_size() const override { return local_size_; }

  void send(int to, std::string bytes) override {
    Transfer& transfer = outgoing_.emplace_back(Transfer{{rank_, std::move(bytes)}});
    const std::string& kept = transfer.message.bytes;
    MPI_Isend(kept.data(), static_cast<int>(kept.size()), MPI_BYTE, to, 0, world_, &transfer.request);
  }

  bool sent() override {
    while (!outgoing_.empty() && outgoing_.front().complete()) outgoing_.pop_front();
    return outgoing_.empty();
  }

  std::optional<Message> receive() override {
    sent();
    while (start_receiving()) {
    }
    if (incoming_.empty() || !incoming_.front().complete()) return std::nullopt;
    Message message = std::move(incoming_.front().message);
    incoming_.pop_front();
    return message;
  }

 private:
  struct Transfer {
    Message message;
    MPI_Request request = MPI_REQUEST_NULL;

    bool complete() {
      int done = 0;
      MPI_Test(&request, &done, MPI_STATUS_IGNORE);
      return done != 0;
    }
  };

  bool start_receiving() {
    int found = 0;
    MPI_Message handle = MPI_MESSAGE_NULL;
    MPI_Status status{};
    MPI_Improbe(MPI_ANY_SOURCE, 0, world_, &found, &handle, &status);
    if (found == 0) return false;
    int count = 0;
    MPI_Get_count(&status, MPI_BYTE, &count);
    Transfer& transfer = incoming_.emplace_back(Transfer{{status.MPI_SOURCE, std::string(count, '\0')}});
    MPI_Imrecv(transfer.message.bytes.data(), count, MPI_BYTE, &handle, &transfer.request);
    return true;
  }

  /// Whether the program initialised MPI itself.
  int borrowed_ = 0;
  MPI_Comm world_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 1;
  int local_rank_ = 0;
  int local_size_ = 1;
  /// Lists, so that a buffer stays where MPI was told it is.
  std::list<Transfer> outgoing_;
  std::list<Transfer> incoming_;
};

}  // namespace
}  // namespace cuspde

cuspde::Transport* cuspde_mpi_transport() {
  int finalised = 0;
  MPI_Finalized(&finalised);
  return finalised != 0 ? nullptr : new cuspde::MpiTransport;
}
