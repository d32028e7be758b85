using System.Diagnostics;

namespace OrmPatterns.NH.Tests.Reliability;

/// <summary>The worker project's bank, as a process that can be killed and started again at the same address.</summary>
public sealed class BankProcess(Engine engine, string connectionString) : IDisposable
{
    private readonly List<Task<string>> _logs = [];
    private Process? _process;
    private Uri? _address;

    public Uri Address => _address;

    public async Task<BankProcess> StartAsync()
    {
        _process = WorkerProcess.Start(engine, connectionString, "serve", _address?.Port ?? 0);
        _logs.Add(_process.StandardError.ReadToEndAsync());
        var address = await _process.StandardOutput.ReadLineAsync().WaitAsync(TimeSpan.FromMinutes(2));
        _address = new Uri(address ?? throw new AssertionException($"The host did not start: {await _logs[^1]}"));
        return this;
    }

    public void Kill()
    {
        _process?.Kill();
        _process?.WaitForExit();
        _process = null;
    }

    /// <summary>Ends the process, and returns the warnings and errors of all its lives.</summary>
    public async Task<string> StopAsync()
    {
        _process.StandardInput.Close();
        await _process.WaitForExitAsync();
        return string.Concat(await Task.WhenAll(_logs));
    }

    public void Dispose() => Kill();
}
