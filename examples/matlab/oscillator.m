function outputs = oscillator(inputs, run)
%OSCILLATOR The step response of a damped mass. The second argument is optional.
decay = inputs.damping / (2 * run.options.mass);
frequency = sqrt(inputs.stiffness / run.options.mass - decay^2);
t = 0.1 * (1:10);
outputs.position = 1 - exp(-decay * t) .* (cos(frequency * t) + decay / frequency * sin(frequency * t));
outputs.overshoot = exp(-decay * pi / frequency);
end
