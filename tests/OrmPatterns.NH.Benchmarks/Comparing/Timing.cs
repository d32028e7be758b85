using System.Diagnostics;
using System.Runtime;
using BenchmarkDotNet.Attributes;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Engines;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Loggers;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;

namespace OrmPatterns.NH.Benchmarks;

/// <summary>Something to time, with what restores its rows before each call.</summary>
public sealed record Trial(Func<int, Task> Run, Action? Reset = null)
{
    /// <summary>Whether a call takes so long that few are timed.</summary>
    public bool IsLong { get; init; } = Reset is not null;
}

public readonly record struct Cost(double Microseconds, double Bytes);

/// <summary>Has BenchmarkDotNet time several trials in turns, an iteration each, so that a slow moment of the machine hits them alike.</summary>
public class Timing
{
    private static readonly TimeSpan Turn = TimeSpan.FromMilliseconds(20);
    private static readonly List<long> Allocated = [];

    private static Trial[] _trials = [];
    private static int[] _calls = [];
    private static int[] _order = [];
    private static int _number;
    private int _current;

    public static bool IsShort { get; set; }

    /// <summary>The median cost of a call of each.</summary>
    public static Cost[] Measure(params Trial[] trials)
    {
        _trials = trials;
        _calls = WarmUp(trials);
        Allocated.Clear();

        // In a fixed order, the same trial would always follow the one that leaves the most garbage, and pay for its collection.
        var random = new Random(1);
        _order =
        [
            .. Enumerable
                .Range(0, (trials[0].IsLong ? 7 : 21) * (IsShort ? 1 : 3))
                .SelectMany(_ => Enumerable.Range(0, trials.Length).OrderBy(_ => random.Next())),
        ];
        var turns = _order.Length;

        // After a forced collection, each new page of memory costs a fault, which a running application does not pay.
        var job = Job
            .Default.WithGcForce(false)
            .WithToolchain(new InProcessEmitToolchain(TimeSpan.FromMinutes(30), logOutput: false))
            .WithStrategy(RunStrategy.Monitoring)
            .WithWarmupCount(0)
            .WithIterationCount(turns)
            .WithInvocationCount(1)
            .WithUnrollFactor(1);
        var config = ManualConfig
            .CreateEmpty()
            .AddJob(job)
            .AddLogger(NullLogger.Instance)
            .WithOptions(ConfigOptions.DisableLogFile)
            .WithArtifactsPath(Path.Combine(Path.GetTempPath(), "ormpatterns-benchmarks"));
        var times = BenchmarkRunner
            .Run<Timing>(config)
            .Reports.SelectMany(report => report.AllMeasurements)
            .Where(one => one is { IterationMode: IterationMode.Workload, IterationStage: IterationStage.Actual })
            .ToList();
        if (times.Count != turns || Allocated.Count != turns)
        {
            throw new InvalidOperationException("BenchmarkDotNet did not run every turn. Build with -c Release.");
        }

        return
        [
            .. Enumerable
                .Range(0, turns)
                .GroupBy(turn => _order[turn])
                .OrderBy(own => own.Key)
                .Select(own => new Cost(
                    Median(own.Select(turn => times[turn].Nanoseconds / 1000)) / _calls[own.Key],
                    Median(own.Select(turn => (double)Allocated[turn])) / _calls[own.Key]
                )),
        ];
    }

    public static double Median(IEnumerable<double> values)
    {
        var sorted = values.Order().ToList();
        return sorted[sorted.Count / 2];
    }

    [IterationSetup]
    public void BeginTurn()
    {
        _current = _order[Allocated.Count];
        _trials[_current].Reset?.Invoke();
    }

    [Benchmark]
    public async Task Run()
    {
        var before = GC.GetTotalAllocatedBytes(precise: true);
        for (var call = 0; call < _calls[_current]; call++)
        {
            await _trials[_current].Run(_number = (_number + 1) % 1_000_000);
        }

        Allocated.Add(GC.GetTotalAllocatedBytes(precise: true) - before);
    }

    /// <summary>Runs them until the JIT has nothing left to optimise, and returns how many calls of each fill a turn.</summary>
    private static int[] WarmUp(Trial[] trials)
    {
        var clock = Stopwatch.StartNew();
        var calls = Array.ConvertAll(trials, CallsInTurn);
        for (var quiet = 0; quiet < 2 && clock.Elapsed.TotalSeconds < (IsShort ? 6 : 12); )
        {
            var compiling = JitInfo.GetCompilationTime();
            var until = clock.Elapsed + TimeSpan.FromSeconds(0.5);
            while (clock.Elapsed < until)
            {
                calls = Array.ConvertAll(trials, CallsInTurn);
            }

            quiet = (JitInfo.GetCompilationTime() - compiling).TotalMilliseconds < 10 ? quiet + 1 : 0;
        }

        return calls;
    }

    private static int CallsInTurn(Trial trial)
    {
        var calls = 0;
        for (var clock = Stopwatch.StartNew(); clock.Elapsed < Turn; calls++)
        {
            trial.Reset?.Invoke();
            trial.Run(_number = (_number + 1) % 1_000_000).GetAwaiter().GetResult();
        }

        return trial.Reset is null ? calls : 1;
    }
}
