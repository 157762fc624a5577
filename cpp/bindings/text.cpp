#include "bindings/arrays.hpp"
#include "gramian/text/numbers.hpp"

namespace gramian::python {

void bind_text(py::module_& module) {
  module.def("plain_numbers", [](const py::array& given, char decimal) {
    if (given.dtype().kind() != 'S') throw py::type_error("the cells must be byte strings");
    const py::array cells = py::array::ensure(given, py::array::c_style);
    py::array_t<double> values(std::vector<Index>(cells.shape(), cells.shape() + cells.ndim()));
    const auto* text = static_cast<const char*>(cells.data());
    const Index count = cells.size();
    const Index width = cells.itemsize();
    double* value = values.mutable_data();
    without_gil([&] {
      parallel_ranges(count, 1, volume(count, 50), [&](Range range) {
        for (Index k = range.begin; k < range.end; ++k)
          value[k] = plain_number(std::string_view(text + k * width, width), decimal);
      });
    });
    return values;
  });
  module.def("count_plain_lines", &count_plain_lines);
}

}  // namespace gramian::python
