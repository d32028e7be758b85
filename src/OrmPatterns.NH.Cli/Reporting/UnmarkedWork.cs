using OrmPatterns.NH.Cli.Reading;
using OrmPatterns.NH.Diagnostics.Findings;

namespace OrmPatterns.NH.Cli.Reporting;

/// <summary>Guesses where one piece of work ends in a log that does not say, so that many requests are not taken for one loop.</summary>
internal sealed class UnmarkedWork(SqlAnalysis analysis)
{
    // A loop's body may have this many other statements.
    private const int MaxDistance = 10;

    private static readonly TimeSpan Pause = TimeSpan.FromSeconds(2);

    private readonly Dictionary<string, (long Step, long Position)> _lastSeen = [];
    private string? _first;
    private TimeSpan? _time;
    private long _step;
    private long _position;
    private long _lastLoop;

    public void Add(in LoggedStatement statement)
    {
        var execution = statement.Execution;
        var shape = statement.Execution.Shape;
        var run = analysis.RunOf(shape);
        var last = _lastSeen.GetValueOrDefault(shape.Text);

        // After a loop, the statement that led to it comes again: that is the next request.
        var startsAgain =
            run is not null
            && _lastLoop > last.Position
            && !run.IsNPlusOne
            && (shape.Text == _first || !shape.HasKeys || run.HasSeen(execution));
        if (startsAgain || (statement.Time - _time)?.Duration() > Pause || _lastSeen.Count > 1000)
        {
            End();
        }
        else if (run is not null && _step - last.Step > MaxDistance)
        {
            analysis.End(run);
        }

        analysis.Add(execution);
        var isLooping = analysis.RunOf(shape)?.IsNPlusOne == true;

        // An inner loop does not end the one around it, however long it is.
        var repeatsInLoop = isLooping && last.Position == _position;
        if (!repeatsInLoop)
        {
            _step++;
        }

        _position++;
        _lastSeen[shape.Text] = (_step, _position);
        _first ??= shape.Text;
        _time = statement.Time ?? _time;
        if (isLooping)
        {
            _lastLoop = _position;
        }
    }

    public void End()
    {
        analysis.End();
        _lastSeen.Clear();
        _first = null;
        _time = null;
        _lastLoop = 0;
    }
}
