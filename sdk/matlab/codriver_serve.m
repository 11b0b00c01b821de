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
%   The random number generator is seeded with the run's seed.
%
%   The local functions have a prefix, since they would hide the user's of the same name.

bridge = getenv('CODRIVER_BRIDGE');
name = getenv('CODRIVER_FUNCTION');
home = getenv('CODRIVER_CAMPAIGN'); % startup.m may have left it
cd(home);
addpath(home);
if exist('OCTAVE_VERSION', 'builtin')
    % Or else a time-out leaves a file octave-workspace behind.
    feval('crash_dumps_octave_core', false);
    flush = @() feval('fflush', 1);
else
    flush = @() [];
end
if codriver_missing(name)
    error('codriver:missing', 'There is no function %s; put %s.m in %s', name, name, home);
end
[simulate, takesRun] = codriver_handle(name);

codriver_touch([bridge '/ready']);
count = 1;
while true
    request = codriver_receive(sprintf('%s/request-%d', bridge, count));
    if ~isfield(request, 'run')
        return
    end
    try
        cd(request.run.dir);
        codriver_seed(request.run.seed);
        if takesRun
            run = request.run;
            run.options = request.option;
            run.progress = @(fraction, message) codriver_report(bridge, fraction, message);
            outputs = simulate(request.input, run);
        else
            outputs = simulate(request.input);
        end
        if ~isstruct(outputs) || ~isscalar(outputs)
            error('codriver:outputs', '%s returned a %s, and should return one struct of outputs', name, class(outputs));
        end
        codriver_respond(bridge, @(file) codriver_writeOutputs(file, outputs));
    catch problem
        section = 'busy';
        message = problem.message;
        if strncmpi(problem.identifier, 'MATLAB:license:', 15)
            message = [problem.identifier ': ' message];
        end
        if ~strcmp(problem.identifier, 'codriver:busy')
            section = 'failed';
            codriver_describe(problem);
        end
        codriver_respond(bridge, @(file) codriver_writeText(file, section, '', message));
    end
    cd(home);
    flush();
    codriver_touch(sprintf('%s/done-%d', bridge, count));
    count = count + 1;
end
end

function codriver_answer = codriver_missing(codriver_name)
% which would also find a variable.
codriver_answer = isempty(which(codriver_name));
end

function [codriver_function, codriver_takesRun] = codriver_handle(codriver_name)
codriver_function = str2func(codriver_name);
codriver_takesRun = nargin(codriver_name) > 1;
end

function codriver_seed(seed)
if exist('OCTAVE_VERSION', 'builtin')
    % Each distribution has a generator of its own.
    generators = {'rand', 'randn', 'rande', 'randg', 'randp'};
    for k = 1:numel(generators)
        builtin(generators{k}, 'state', [seed, k]);
    end
else
    rng(seed, 'twister');
end
end

function codriver_touch(path)
fclose(fopen(path, 'w'));
end

function codriver_report(bridge, fraction, message)
file = fopen([bridge '/progress'], 'w');
fprintf(file, '%g %s\n', fraction, message);
fclose(file);
end

function codriver_describe(problem)
fprintf(2, 'error: %s\n', problem.message);
for k = 1:numel(problem.stack)
    fprintf(2, '  in %s, line %d\n', problem.stack(k).name, problem.stack(k).line);
end
end

function request = codriver_receive(path)
began = tic;
pausing = pause('query'); % the user may have switched it off
pause('on');
file = fopen(path, 'r', 'ieee-le');
while file < 0
    pause(min(0.002 + toc(began) / 10, 0.05));
    file = fopen(path, 'r', 'ieee-le');
end
pause(pausing);
request = struct('option', struct());
line = codriver_readLine(file);
while ~isempty(line)
    words = regexp(line, ' ', 'split');
    lengths = str2double(words(3:end));
    name = codriver_readText(file, lengths(1));
    if strcmp(words{2}, 'text')
        value = codriver_readText(file, lengths(2));
    else
        value = fread(file, [1, prod(lengths(2:end))], 'double');
    end
    request.(words{1}).(name) = value;
    line = codriver_readLine(file);
end
fclose(file);
end

function line = codriver_readLine(file)
% fgetl would also swallow a carriage return that starts the binary data.
line = '';
byte = fread(file, 1, 'uint8');
while ~isempty(byte) && byte ~= 10
    line(end + 1) = char(byte); %#ok<AGROW>
    byte = fread(file, 1, 'uint8');
end
end

function text = codriver_readText(file, count)
text = '';
if count > 0
    text = native2unicode(fread(file, [1, count], 'uint8=>uint8'), 'UTF-8');
end
end

function codriver_respond(bridge, write)
file = fopen([bridge '/response'], 'w', 'ieee-le');
write(file);
fclose(file);
end

function codriver_writeOutputs(file, outputs)
names = fieldnames(outputs);
for k = 1:numel(names)
    value = outputs.(names{k});
    if ~isnumeric(value) && ~islogical(value)
        codriver_writeText(file, 'output', names{k}, ['a ' class(value)]);
    elseif ~isreal(value)
        codriver_writeText(file, 'output', names{k}, 'complex');
    else
        codriver_writeHead(file, 'output number', names{k}, size(value));
        % MATLAB's first index varies fastest, and codriver's last.
        fwrite(file, permute(double(full(value)), ndims(value):-1:1), 'double');
    end
end
end

function codriver_writeText(file, section, name, text)
try
    bytes = unicode2native(text, 'UTF-8');
catch
    bytes = uint8(text); % Octave refuses text that is not valid UTF-8
end
codriver_writeHead(file, [section ' text'], name, numel(bytes));
fwrite(file, bytes, 'uint8');
end

function codriver_writeHead(file, kind, name, lengths)
fprintf(file, '%s %d%s\n%s', kind, numel(name), sprintf(' %d', lengths), name);
end
