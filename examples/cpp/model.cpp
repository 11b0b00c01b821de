// The step response of a damped mass.
#include <cmath>
#include <vector>

#include "codriver.hpp"

int main() {
    // Anything costly, such as loading a mesh or taking a licence, goes here.
    return codriver::serve([](codriver::Run& run) {
        const double mass = run.option("mass", 1.0);
        const double decay = run.input("damping") / (2 * mass);
        const double frequency = std::sqrt(run.input("stiffness") / mass - decay * decay);

        std::vector<double> position;
        for (int step = 1; step <= 10; ++step) {
            const double t = 0.1 * step;
            position.push_back(1 - std::exp(-decay * t) * (std::cos(frequency * t) + decay / frequency * std::sin(frequency * t)));
        }
        run.set("position", position);
        run.set("overshoot", std::exp(-decay * std::acos(-1.0) / frequency));
    });
}
