function outputs = model(inputs, run)
% The conformance simulator in Octave. See conformance_test.go.
home = getenv('CODRIVER_CAMPAIGN');
shape = load(fullfile(home, 'shape'));
mode = inputs.mode;
note(home, 'launches', getpid());
note(home, 'starts', mode);
if mode == 1
    error('the mesh is tangled');
elseif mode == 2
    kill(getpid(), 9);
elseif mode == 3
    pause(300);
elseif mode == 4
    fprintf(1, '%s', repmat('o', 1, 3 * 2^20));
    fprintf(2, '%s', repmat('e', 1, 3 * 2^20));
elseif mode == 5 && ~exist(fullfile(home, 'asked'), 'file')
    note(home, 'asked', 0);
    error('codriver:busy', 'no seat is free');
elseif mode == 6
    run.progress(0.25, sprintf('%s %d', run.options.word, run.options.count));
end
while mode == 6 && exist(fullfile(home, 'hold'), 'file')
    pause(0.01);
end
field = ((0:shape(1) - 1 + (mode == 7))' * shape(2) + (0:shape(2) - 1)) / 7;
outputs = struct('ya', inputs.a, 'yb', inputs.b, 'yc', inputs.c, 'f', field, 'remark', 'not asked for');
end

function note(home, name, value)
file = fopen(fullfile(home, name), 'a');
fprintf(file, '%d\n', value);
fclose(file);
end
