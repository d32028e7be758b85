using System.Diagnostics;
using System.Globalization;

namespace OrmPatterns.NH.Benchmarks;

/// <summary>Start-up and peak memory can be measured only in a fresh process.</summary>
public static class OwnProcess
{
    /// <summary>Runs this program with the arguments, and returns the number that it prints.</summary>
    public static double Number(params string[] arguments)
    {
        using var process = Process.Start(
            new ProcessStartInfo("dotnet", [typeof(OwnProcess).Assembly.Location, .. arguments])
            {
                RedirectStandardOutput = true,
            }
        );
        var output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        if (process.ExitCode != 0)
        {
            throw new InvalidOperationException($"'{arguments[0]}' failed.");
        }

        return double.Parse(output, CultureInfo.InvariantCulture);
    }
}
