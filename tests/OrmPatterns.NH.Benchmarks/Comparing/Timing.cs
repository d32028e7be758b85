using System.Diagnostics;
using BenchmarkDotNet.Attributes;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Diagnosers;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Loggers;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;

namespace OrmPatterns.NH.Benchmarks;

/// <summary>Something to time, with what restores its rows before each call.</summary>
public sealed record Trial(Func<int, Task> Run, Action? Reset = null);

public readonly record struct Cost(double Microseconds, double Bytes);

/// <summary>Has BenchmarkDotNet time several trials in turns, round after round, so that a slow moment of the machine hits them alike.</summary>
public class Timing
{
    private static readonly TimeSpan Turn = TimeSpan.FromMilliseconds(40);

    private static Trial[] _trials = [];
    private static int[] _calls = [];
    private static int _number;

    /// <summary>How often each trial has its turn.</summary>
    public static int Rounds { get; set; } = 15;

    public static IEnumerable<int> Turns => Enumerable.Range(0, Rounds * _trials.Length);

    [ParamsSource(nameof(Turns))]
    public int Index { get; set; }

    /// <summary>The median cost of a call of each.</summary>
    public static Cost[] Measure(params Trial[] trials)
    {
        (_trials, _calls) = (trials, Array.ConvertAll(trials, WarmUp));
        var job = Job.Default.WithToolchain(new InProcessEmitToolchain(TimeSpan.FromMinutes(30), logOutput: false))
            .WithStrategy(BenchmarkDotNet.Engines.RunStrategy.Monitoring).WithWarmupCount(0).WithIterationCount(1).WithInvocationCount(1).WithUnrollFactor(1);
        var config = ManualConfig.CreateEmpty().AddJob(job).AddDiagnoser(MemoryDiagnoser.Default).AddLogger(NullLogger.Instance)
            .WithOptions(ConfigOptions.DisableLogFile).WithArtifactsPath(Path.Combine(Path.GetTempPath(), "ormpatterns-benchmarks"));
        var reports = BenchmarkRunner.Run<Timing>(config).Reports;
        if (reports.Length != Turns.Count() || reports.Any(report => !report.Success))
        {
            throw new InvalidOperationException("BenchmarkDotNet did not run every case. Build with -c Release.");
        }

        return [.. reports.GroupBy(report => (int)report.BenchmarkCase.Parameters[nameof(Index)] % trials.Length).OrderBy(trial => trial.Key).Select(trial => new Cost(
            Median(trial.Select(report => report.ResultStatistics.Mean / 1000)) / _calls[trial.Key],
            Median(trial.Select(report => (double)report.GcStats.GetBytesAllocatedPerOperation(report.BenchmarkCase))) / _calls[trial.Key]))];
    }

    public static double Median(IEnumerable<double> values) => values.Order().ToList() is var sorted ? sorted[sorted.Count / 2] : 0;

    [IterationSetup]
    public void Reset() => _trials[Index % _trials.Length].Reset?.Invoke();

    [Benchmark]
    public async Task Run()
    {
        for (var call = 0; call < _calls[Index % _trials.Length]; call++)
        {
            await _trials[Index % _trials.Length].Run(_number = (_number + 1) % 1_000_000);
        }
    }

    /// <summary>Runs until the JIT has optimised it, and returns how many calls fill a turn.</summary>
    private static int WarmUp(Trial trial)
    {
        var (clock, calls) = (Stopwatch.StartNew(), 0);
        foreach (var seconds in (double[])[0.7, 0.7, 0.3])
        {
            for ((clock, calls) = (Stopwatch.StartNew(), 0); clock.Elapsed.TotalSeconds < seconds; calls++)
            {
                trial.Reset?.Invoke();
                trial.Run(calls).GetAwaiter().GetResult();
            }
        }

        return trial.Reset is null ? Math.Max(1, (int)(calls * (Turn / clock.Elapsed))) : 1;
    }
}
