// The conformance simulator in C++. See conformance_test.go.
#include <unistd.h>

#include <csignal>

#include "codriver.hpp"

int main() {
    const auto home = std::filesystem::current_path();
    const auto note = [&](const char* name, long value) { std::ofstream(home / name, std::ios::app) << value << '\n'; };
    std::size_t rows = 0, columns = 0;
    std::ifstream("shape") >> rows >> columns;
    note("launches", getpid());
    return codriver::serve([&](codriver::Run& run) {
        const int mode = static_cast<int>(run.input("mode"));
        note("starts", mode);
        if (mode == 1) throw std::runtime_error("the mesh is tangled");
        if (mode == 2) std::raise(SIGSEGV);
        if (mode == 3) sleep(300);
        if (mode == 4) {
            std::cout << std::string(3 << 20, 'o');
            std::cerr << std::string(3 << 20, 'e');
        }
        if (mode == 5 && !std::filesystem::exists(home / "asked")) {
            note("asked", 0);
            throw codriver::Busy("no seat is free");
        }
        if (mode == 6) run.progress(0.25, run.option("word", "none") + " " + std::to_string(run.option("count", 0.0)).substr(0, 1));
        while (mode == 6 && std::filesystem::exists(home / "hold")) usleep(10000);
        std::vector<double> field((rows + (mode == 7)) * columns);
        for (std::size_t n = 0; n < field.size(); ++n) field[n] = static_cast<double>(n) / 7;
        run.set("f", field, {field.size() / columns, columns});
        for (std::string name : {"a", "b", "c"}) run.set("y" + name, run.input(name));
    });
}
