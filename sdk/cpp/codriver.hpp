// Serves a C++ function to codriver. It needs C++17, and nothing else.
//
//     #include "codriver.hpp"
//
//     int main() {
//         return codriver::serve([](codriver::Run& run) {
//             run.set("stress", 366.4 * run.input("pressure"));
//         });
//     }
//
// Name the program in campaign.toml as bridge = ["./model"]. It is started once,
// and the function is called in each run's folder. An exception fails that run,
// and the next one comes.
#ifndef CODRIVER_HPP
#define CODRIVER_HPP

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <functional>
#include <iostream>
#include <locale>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

namespace codriver {

// Throw it for "not now": the run is tried again later, for free.
struct Busy : std::runtime_error {
    using std::runtime_error::runtime_error;
};

// One call of the simulator. Asking for a value that is not there throws.
class Run {
public:
    // The value of a numeric input.
    double input(const std::string& name) const { return numbers("input", name).at(0); }
    // The value of a categorical input.
    const std::string& choice(const std::string& name) const { return text("input", name); }

    // An entry of simulator.options, or the fallback if there is none.
    double option(const std::string& name, double fallback) const {
        return values_.count({"option", name}) ? numbers("option", name).at(0) : fallback;
    }
    std::string option(const std::string& name, const std::string& fallback) const {
        return values_.count({"option", name}) ? text("option", name) : fallback;
    }

    // The run's number, from 1, and a seed that is the same for each of its attempts.
    long number() const { return static_cast<long>(numbers("run", "number").at(0)); }
    std::uint32_t seed() const { return static_cast<std::uint32_t>(numbers("run", "seed").at(0)); }

    // Sets a scalar output.
    void set(const std::string& name, double value) { write_numbers(name, {}, {value}); }

    // Sets a field, whose last axis varies fastest. One axis needs no shape.
    void set(const std::string& name, const std::vector<double>& values, std::vector<std::size_t> shape = {}) {
        if (shape.empty()) shape = {values.size()};
        std::size_t size = 1;
        for (std::size_t length : shape) size *= length;
        if (size != values.size()) {
            throw std::invalid_argument("the output " + name + " has " + std::to_string(values.size()) +
                                        " values, and its shape needs " + std::to_string(size));
        }
        write_numbers(name, shape, values);
    }

    // Tells codriver status how far the run has come, from 0 to 1.
    void progress(double fraction, const std::string& message = "") const {
        std::ofstream file(bridge_ / "progress");
        file.imbue(std::locale::classic());
        file << fraction << ' ' << message << '\n';
    }

private:
    friend int serve(const std::function<void(Run&)>& function);

    struct Value {
        bool is_text = false;
        std::string text;
        std::vector<double> numbers;
    };

    Run(std::filesystem::path bridge, std::istream& request) : bridge_(std::move(bridge)) {
        for (std::string line; std::getline(request, line);) {
            std::istringstream words(line);
            words.imbue(std::locale::classic());
            std::string section, kind;
            std::size_t name_size = 0, count = 1;
            words >> section >> kind >> name_size;
            for (std::size_t length; words >> length;) count *= length;
            Value& value = values_[{section, read(request, name_size)}];
            value.is_text = kind == "text";
            if (value.is_text) value.text = read(request, count);
            while (!value.is_text && value.numbers.size() < count) value.numbers.push_back(read_number(request));
        }
    }

    static std::string read(std::istream& in, std::size_t size) {
        std::string bytes(size, '\0');
        in.read(bytes.data(), static_cast<std::streamsize>(size));
        return bytes;
    }

    static double read_number(std::istream& in) {
        std::uint64_t bits = 0;
        for (int shift = 0; shift < 64; shift += 8) bits |= static_cast<std::uint64_t>(in.get() & 0xff) << shift;
        double number;
        std::memcpy(&number, &bits, sizeof number);
        return number;
    }

    const Value& find(const std::string& section, const std::string& name, bool is_text) const {
        auto found = values_.find({section, name});
        if (found == values_.end() || found->second.is_text != is_text) {
            throw std::out_of_range("the campaign has no " + std::string(is_text ? "text " : "numeric ") + section + " " + name);
        }
        return found->second;
    }
    const std::vector<double>& numbers(const std::string& section, const std::string& name) const {
        return find(section, name, false).numbers;
    }
    const std::string& text(const std::string& section, const std::string& name) const {
        return find(section, name, true).text;
    }

    void write_numbers(const std::string& name, const std::vector<std::size_t>& shape, const std::vector<double>& values) {
        response_ += "output number " + std::to_string(name.size());
        for (std::size_t length : shape) response_ += " " + std::to_string(length);
        response_ += "\n" + name;
        for (double value : values) {
            std::uint64_t bits;
            std::memcpy(&bits, &value, sizeof bits);
            for (int shift = 0; shift < 64; shift += 8) response_.push_back(static_cast<char>(bits >> shift));
        }
    }

    void give_up(const std::string& section, const std::string& reason) {
        response_ = section + " text 0 " + std::to_string(reason.size()) + "\n" + reason;
    }

    std::filesystem::path bridge_;
    std::map<std::pair<std::string, std::string>, Value> values_;
    std::string response_;
};

// Calls the function for each run, and returns an exit code when there are no more.
inline int serve(const std::function<void(Run&)>& function) {
    using namespace std::chrono;
    const char* folder = std::getenv("CODRIVER_BRIDGE");
    if (!folder) {
        std::cerr << "Name this program in a campaign.toml, as bridge = [\"./model\"], and try it with: codriver check --try\n";
        return 2;
    }
    const std::filesystem::path bridge(folder);
    std::ofstream(bridge / "ready").close();
    for (long count = 1;; ++count) {
        const auto path = bridge / ("request-" + std::to_string(count));
        for (const auto began = steady_clock::now(); !std::filesystem::exists(path);) {
            std::this_thread::sleep_for(std::min<nanoseconds>(1ms + (steady_clock::now() - began) / 10, 50ms));
        }
        std::ifstream request(path, std::ios::binary);
        Run run(bridge, request);
        if (run.values_.empty()) return 0;
        try {
            std::filesystem::current_path(run.text("run", "dir"));
            function(run);
        } catch (const Busy& reason) {
            run.give_up("busy", reason.what());
        } catch (const std::exception& reason) {
            run.give_up("failed", reason.what());
        } catch (...) {
            run.give_up("failed", "an exception that is no std::exception");
        }
        std::cout.flush();
        std::fflush(nullptr);
        std::ofstream response(bridge / "response", std::ios::binary);
        if (!(response << run.response_ << std::flush)) {
            std::cerr << "cannot write a response in " << bridge << '\n';
            return 1;
        }
        std::ofstream(bridge / ("done-" + std::to_string(count))).close();
    }
}

}  // namespace codriver

#endif
