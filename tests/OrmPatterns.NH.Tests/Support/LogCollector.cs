using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;

namespace OrmPatterns.NH.Tests.Support;

public sealed record LogLine(string Category, LogLevel Level, string Text);

public sealed class LogCollector
{
    public ConcurrentQueue<LogLine> Lines { get; } = [];

    /// <summary>To be set before the host starts.</summary>
    public LogLevel Level { get; set; } = LogLevel.Information;

    public void AddTo(ILoggingBuilder logging) =>
        logging.ClearProviders().SetMinimumLevel(Level).AddProvider(new Logger(this, ""));

    private sealed class Logger(LogCollector collector, string category) : ILogger, ILoggerProvider
    {
        public ILogger CreateLogger(string categoryName) => new Logger(collector, categoryName);

        public IDisposable? BeginScope<TState>(TState state)
            where TState : notnull => null;

        public bool IsEnabled(LogLevel logLevel) => true;

        public void Log<TState>(
            LogLevel logLevel,
            EventId eventId,
            TState state,
            Exception? exception,
            Func<TState, Exception?, string> formatter
        )
        {
            var text = $"{formatter(state, exception)} {exception}".TrimEnd();
            collector.Lines.Enqueue(new LogLine(category, logLevel, text));
        }

        public void Dispose() { }
    }
}
