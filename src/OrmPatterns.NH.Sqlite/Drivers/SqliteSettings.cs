using System.Data.Common;
using System.Globalization;

namespace OrmPatterns.NH.Sqlite;

/// <summary>A connection string, read here so that it means the same to both drivers.</summary>
internal sealed record SqliteSettings
{
    private const string Example = "A connection string looks like \"Data Source=store.db\".";

    // Pooling and the stored formats are the library's business, so these keys of the two drivers change nothing.
    private static readonly string[] Ignored =
    [
        "version",
        "pooling",
        "cache",
        "new",
        "binaryguid",
        "datetimeformat",
        "datetimekind",
    ];

    /// <summary>A full path, a <c>file:</c> URI or <c>:memory:</c>.</summary>
    public string Source { get; private init; } = "";

    public bool IsInMemory { get; private init; }

    public bool IsReadOnly { get; private init; }

    public bool MustExist { get; private init; }

    public bool ForeignKeys { get; private init; } = true;

    public string? JournalMode { get; private init; }

    public string? Synchronous { get; private init; }

    public TimeSpan Timeout { get; private init; } = TimeSpan.FromSeconds(30);

    public int MaxReaders { get; private init; } = 32;

    public bool IsUri => Source.StartsWith("file:", StringComparison.OrdinalIgnoreCase);

    /// <summary>The full path of the file. A database in memory has none.</summary>
    public string? Path { get; private init; }

    public static SqliteSettings Parse(string? connectionString)
    {
        var pairs = new DbConnectionStringBuilder();
        try
        {
            pairs.ConnectionString = connectionString;
        }
        catch (ArgumentException failure)
        {
            throw new StartupException(
                $"The SQLite connection string is not a list of keys and values. {Example}",
                failure
            );
        }

        var settings = new SqliteSettings();
        foreach (string key in pairs.Keys)
        {
            settings = settings.With(key, $"{pairs[key]}");
        }

        return settings switch
        {
            { IsInMemory: true } or { Source: ":memory:" } => settings with { Source = ":memory:", IsInMemory = true },
            { Source: "" } => throw new StartupException($"The SQLite connection string names no file. {Example}"),
            { IsUri: true } => settings.WithUri(),
            _ => settings.WithPath(),
        };
    }

    private SqliteSettings WithPath()
    {
        const string Macro = "|DataDirectory|";
        var path = Source;
        if (path.StartsWith(Macro, StringComparison.OrdinalIgnoreCase))
        {
            var folder = AppDomain.CurrentDomain.GetData("DataDirectory") as string ?? AppContext.BaseDirectory;
            path = System.IO.Path.Join(folder, path[Macro.Length..].Replace('\\', '/').TrimStart('/'));
        }

        path = System.IO.Path.GetFullPath(path);
        return this with { Source = path, Path = path };
    }

    private SqliteSettings WithUri()
    {
        var parts = Source["file:".Length..].Split('#')[0].Split('?', 2);
        var options = parts is [_, var given] ? given.Split('&') : [];
        var path = Uri.UnescapeDataString(parts[0]);
        if (path is "" or ":memory:" || options.Contains("mode=memory") || options.Contains("vfs=memdb"))
        {
            return this with { IsInMemory = true };
        }

        if (path.StartsWith("//", StringComparison.Ordinal))
        {
            path = new Uri($"file:{parts[0].Replace("//localhost/", "///", StringComparison.Ordinal)}").LocalPath;
        }

        var isReadOnly = IsReadOnly || options.Contains("mode=ro") || options.Contains("immutable=1");

        // SQLite knows the scheme only in lower case. A shared cache would make readers wait for the writer.
        var query = string.Join('&', options.Where(option => option != "cache=shared"));
        return this with
        {
            Source = query.Length == 0 ? $"file:{parts[0]}" : $"file:{parts[0]}?{query}",
            Path = System.IO.Path.GetFullPath(path),
            IsReadOnly = isReadOnly,
            MustExist = MustExist || isReadOnly || options.Contains("mode=rw"),
        };
    }

    private static string OneOf(string key, string value, params string[] allowed) =>
        Array.Find(allowed, word => word.Equals(value, StringComparison.OrdinalIgnoreCase))
        ?? throw new StartupException(
            $"'{key}' in the SQLite connection string must be one of: {string.Join(", ", allowed)}."
        );

    private static bool Flag(string key, string value) =>
        OneOf(key, value, "True", "False", "On", "Off", "1", "0") is "True" or "On" or "1";

    private static int Count(string key, string value)
    {
        if (
            !int.TryParse(value, NumberStyles.None, CultureInfo.InvariantCulture, out var count)
            || count is not (> 0 and <= 1_000_000)
        )
        {
            throw new StartupException(
                $"'{key}' in the SQLite connection string must be a whole number from 1 to 1,000,000."
            );
        }

        return count;
    }

    private SqliteSettings With(string key, string value) =>
        key.Replace(" ", "", StringComparison.Ordinal).ToLowerInvariant() switch
        {
            "datasource" or "filename" or "fulluri" => this with { Source = value },
            "mode" => OneOf(key, value, "ReadWriteCreate", "ReadWrite", "ReadOnly", "Memory") switch
            {
                "Memory" => this with { IsInMemory = true },
                var mode => this with
                {
                    IsReadOnly = IsReadOnly || mode == "ReadOnly",
                    MustExist = MustExist || mode != "ReadWriteCreate",
                },
            },
            "readonly" => this with { IsReadOnly = Flag(key, value), MustExist = MustExist || Flag(key, value) },
            "failifmissing" => this with { MustExist = Flag(key, value) || IsReadOnly },
            "foreignkeys" => this with { ForeignKeys = Flag(key, value) },
            "journalmode" => this with
            {
                JournalMode = OneOf(key, value, "Wal", "Delete", "Truncate", "Persist", "Memory"),
            },
            "synchronous" => this with { Synchronous = OneOf(key, value, "Full", "Normal", "Extra", "Off") },
            "defaulttimeout" or "commandtimeout" => this with { Timeout = TimeSpan.FromSeconds(Count(key, value)) },
            "busytimeout" => this with { Timeout = TimeSpan.FromMilliseconds(Count(key, value)) },
            "maxpoolsize" => this with { MaxReaders = Count(key, value) },
            var other when Ignored.Contains(other) => this,
            _ => throw new StartupException(
                $"The SQLite connection string has the unknown key '{key}'. Known keys: Data Source, Mode, Read Only, FailIfMissing, "
                    + "Foreign Keys, Journal Mode, Synchronous, Default Timeout, BusyTimeout, Max Pool Size."
            ),
        };
}
