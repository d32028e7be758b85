using System.Collections.Concurrent;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Storage.ValueConversion;

/// <summary>Analyses each SQL text once.</summary>
internal sealed class StatementCache(ValueRules rules, MappedColumns columns, ColumnInspector inspector)
{
    private const int MaxCharacters = 8_000_000;

    private readonly ConcurrentDictionary<(string Sql, bool IsTranslated), TextStatement> _statements = new();
    private int _characters;

    public ValueRules Rules => rules;

    public MappedColumns Columns => columns;

    public ColumnInspector Inspector => inspector;

    public TextStatement Get(string sql, bool isTranslated = false)
    {
        if (_statements.TryGetValue((sql, isTranslated), out var cached))
        {
            return cached;
        }

        // An application that builds endless new texts must not fill the memory with them.
        if (Interlocked.Add(ref _characters, sql.Length) > MaxCharacters)
        {
            _statements.Clear();
            _characters = sql.Length;
        }

        var statement = Analyse(sql, isTranslated);
        _statements[(sql, isTranslated)] = statement;
        return statement;
    }

    /// <summary>Analyses a text without caching it, which suits one that will not come again.</summary>
    public TextStatement Analyse(string sql, bool isTranslated = false)
    {
        var text = IdSelection.Mend(sql);
        var outline = new SqlOutline(text);
        var finder = new ColumnUseFinder(outline, columns, isTranslated);
        var uses = finder.Find();
        uses.RemoveAll(use => use.Column.Kind == ValueKind.Other && use.Role != Role.Written && !use.IsInKeyList);
        return new TextStatement(text, outline.Kind, outline.Tables.FirstOrDefault(), uses, finder.KeyLists)
        {
            WritesOrLocks =
                outline.Kind != StatementKind.Select
                || text.Contains(SqlFunctions.LockMarker, StringComparison.Ordinal),
            OnlyReads = PlainReads.Is(outline),
            EndsTransaction = EndsTransaction(outline.Tokens),
        };
    }

    // "rollback to" only goes back to a savepoint.
    private static bool EndsTransaction(SqlTokens tokens) =>
        Enumerable
            .Range(0, tokens.Count)
            .Where(i => i == 0 || tokens[i - 1].Is(";"))
            .Any(i => tokens[i].IsAny("commit", "rollback") && !tokens[i + 1].Is("to") && !tokens[i + 2].Is("to"));
}
