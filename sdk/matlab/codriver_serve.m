function codriver_serve()
%CODRIVER_SERVE Serves a MATLAB or Octave function to codriver.
%   codriver starts this for  matlab = "my_function"  in campaign.toml, so there
%   is nothing to install. In each run's folder it calls
%
%       outputs = my_function(inputs)    or    outputs = my_function(inputs, run)
%
%   Both are structs with a field for each name. run has number, seed, dir, options
%   and progress(fraction, message). An error fails that run, and the next one comes.
%   error('codriver:busy', ...) says "not now": the run is tried again later, for free.

bridge = getenv('CODRIVER_BRIDGE');
name = getenv('CODRIVER_FUNCTION');
home = pwd;
addpath(home);
if exist('OCTAVE_VERSION', 'builtin')
    % Or else a time-out leaves a file octave-workspace behind.
    feval('crash_dumps_octave_core', false);
    flush = @() feval('fflush', 1);
else
    flush = @() [];
end
if isempty(which(name))
    error('codriver:missing', 'There is no function %s; put %s.m in %s', name, name, home);
end
simulate = str2func(name);
takesRun = nargin(name) > 1;

touch(fullfile(bridge, 'ready'));
count = 1;
while true
    request = receive(fullfile(bridge, sprintf('request-%d', count)));
    if ~isfield(request, 'run')
        return
    end
    try
        cd(request.run.dir);
        if takesRun
            run = request.run;
            run.options = request.option;
            run.progress = @(fraction, message) report(bridge, fraction, message);
            outputs = simulate(request.input, run);
        else
            outputs = simulate(request.input);
        end
        if ~isstruct(outputs) || ~isscalar(outputs)
            error('codriver:outputs', '%s returned a %s, and should return one struct of outputs', name, class(outputs));
        end
        respond(bridge, @(file) writeOutputs(file, outputs));
    catch problem
        section = 'busy';
        if ~strcmp(problem.identifier, 'codriver:busy')
            section = 'failed';
            describe(problem);
        end
        respond(bridge, @(file) writeText(file, section, '', problem.message));
    end
    cd(home);
    flush();
    touch(fullfile(bridge, sprintf('done-%d', count)));
    count = count + 1;
end
end

function touch(path)
fclose(fopen(path, 'w'));
end

function report(bridge, fraction, message)
file = fopen(fullfile(bridge, 'progress'), 'w');
fprintf(file, '%g %s\n', fraction, message);
fclose(file);
end

function describe(problem)
fprintf(2, 'error: %s\n', problem.message);
for k = 1:numel(problem.stack)
    fprintf(2, '  in %s, line %d\n', problem.stack(k).name, problem.stack(k).line);
end
end

function request = receive(path)
began = tic;
file = fopen(path, 'r', 'ieee-le');
while file < 0
    pause(min(0.002 + toc(began) / 10, 0.05));
    file = fopen(path, 'r', 'ieee-le');
end
request = struct('option', struct());
line = readLine(file);
while ~isempty(line)
    words = strsplit(line, ' ');
    lengths = str2double(words(3:end));
    name = readText(file, lengths(1));
    if strcmp(words{2}, 'text')
        value = readText(file, lengths(2));
    else
        value = fread(file, [1, prod(lengths(2:end))], 'double');
    end
    request.(words{1}).(name) = value;
    line = readLine(file);
end
fclose(file);
end

function line = readLine(file)
% fgetl would also swallow a carriage return that starts the binary data.
line = '';
byte = fread(file, 1, 'uint8');
while ~isempty(byte) && byte ~= 10
    line(end + 1) = char(byte); %#ok<AGROW>
    byte = fread(file, 1, 'uint8');
end
end

function text = readText(file, count)
text = '';
if count > 0
    text = native2unicode(fread(file, [1, count], 'uint8=>uint8'), 'UTF-8');
end
end

function respond(bridge, write)
file = fopen(fullfile(bridge, 'response'), 'w', 'ieee-le');
write(file);
fclose(file);
end

function writeOutputs(file, outputs)
names = fieldnames(outputs);
for k = 1:numel(names)
    value = outputs.(names{k});
    if ~isnumeric(value) && ~islogical(value)
        writeText(file, 'output', names{k}, ['a ' class(value)]);
    elseif ~isreal(value)
        writeText(file, 'output', names{k}, 'complex');
    else
        writeHead(file, 'output number', names{k}, size(value));
        % MATLAB's first index varies fastest, and codriver's last.
        fwrite(file, permute(double(full(value)), ndims(value):-1:1), 'double');
    end
end
end

function writeText(file, section, name, text)
try
    bytes = unicode2native(text, 'UTF-8');
catch
    bytes = uint8(text); % Octave refuses text that is not valid UTF-8
end
writeHead(file, [section ' text'], name, numel(bytes));
fwrite(file, bytes, 'uint8');
end

function writeHead(file, kind, name, lengths)
fprintf(file, '%s %d%s\n%s', kind, numel(name), sprintf(' %d', lengths), name);
end
