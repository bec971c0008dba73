#include "host/storage/record_tensors.hpp"

#include <limits>

#include <cuspde/errors.hpp>

#include "host/storage/bytes.hpp"

namespace cuspde {
namespace {

struct Array {
  std::uint64_t rows = 0;
  std::uint64_t columns = 0;
  std::string_view bytes{};
};

Array array_of(const std::vector<double>& numbers) { return {1, numbers.size(), bytes_of(numbers)}; }
Array array_of(const Weights& matrix) {
  return {static_cast<std::uint64_t>(matrix.rows), static_cast<std::uint64_t>(matrix.columns),
          bytes_of(matrix.values)};
}

template <class Fields>
void add_fields(std::vector<Source>& sources, const std::string& group,
                const std::vector<SharedRecord>& records, Fields Record::* member, const char* type) {
  std::map<std::string, std::vector<Array>> fields;
  for (std::size_t index = 0; index < records.size(); ++index) {
    if (!records[index]) continue;
    for (const auto& [name, values] : (*records[index]).*member) {
      fields.try_emplace(name, records.size()).first->second[index] = array_of(values);
    }
  }
  for (auto& [name, arrays] : fields) {
    Shape shapes;
    std::uint64_t total = 0;
    for (const Array& array : arrays) {
      shapes.insert(shapes.end(), {array.rows, array.columns});
      total += array.rows * array.columns;
    }
    const std::string full = group + name;
    sources.push_back({{"shapes/" + full, "I64", {records.size(), 2}},
                       [shapes = std::move(shapes)](const Emit& emit) { emit(bytes_of(shapes)); }});
    sources.push_back({{full, type, {total}}, [all = std::move(arrays)](const Emit& emit) {
                         for (const Array& array : all) emit(array.bytes);
                       }});
  }
}

}  // namespace

void add_records(std::vector<Source>& sources, const std::string& group,
                 const std::vector<SharedRecord>& records) {
  add_fields(sources, group + "/", records, &Record::numbers, "F64");
  add_fields(sources, group + "/", records, &Record::weights, "F32");
}

std::vector<Record> read_records(const Tensors& tensors, const std::string& group, std::size_t count) {
  constexpr std::uint64_t longest = std::numeric_limits<int>::max();
  std::vector<Record> records(count);
  const std::string prefix = group + "/";
  for (auto found = tensors.lower_bound(prefix); found != tensors.end() && found->first.starts_with(prefix);
       ++found) {
    const std::string& full = found->first;
    const bool is_matrix = found->second.type == "F32";
    const std::size_t element = is_matrix ? sizeof(float) : sizeof(double);
    std::string_view bytes = bytes_in(tensors, {full, is_matrix ? "F32" : "F64", {}});
    const auto shapes = values_in<std::uint64_t>(bytes_in(tensors, {"shapes/" + full, "I64", {count, 2}}));
    for (std::size_t index = 0; index < count; ++index) {
      const std::uint64_t rows = shapes[2 * index];
      const std::uint64_t columns = shapes[2 * index + 1];
      if (rows > longest || columns > longest || rows * columns > bytes.size() / element)
        throw wrong_tensor(full);
      if (rows == 0) continue;
      const std::string_view own = bytes.substr(0, rows * columns * element);
      bytes.remove_prefix(own.size());
      const std::string name = full.substr(prefix.size());
      if (!is_matrix) {
        records[index].numbers[name] = values_in<double>(own);
      } else if (columns > 0) {
        records[index].weights[name] = {static_cast<int>(rows), static_cast<int>(columns),
                                        values_in<float>(own)};
      }
    }
    if (!bytes.empty()) throw wrong_tensor(full);
  }
  return records;
}

}  // namespace cuspde
