using System.Collections.Concurrent;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Diagnostics.Findings;

/// <summary>What the text of a statement tells, without its values.</summary>
internal sealed class NormalizedSql
{
    private const int MaxCharacters = 4_000_000;

    private static readonly ConcurrentDictionary<string, NormalizedSql> Cache = new();
    private static int _characters;

    private NormalizedSql(string sql)
    {
        var outline = new SqlOutline(sql);
        var values = new ValueSlots(sql, outline);
        var tokens = outline.Tokens;
        Kind = outline.Kind;
        Text = values.Text;
        Slots = [.. values.Slots];
        HasList = values.HasList;
        Tables = tokens[0].Is("fetch") ? [] : [.. outline.Tables.Distinct(StringComparer.OrdinalIgnoreCase)];
        Operation =
            Kind is StatementKind.Other || tokens[0].IsAny("fetch", "declare")
                ? tokens[0].Text.ToUpperInvariant()
                : Kind.ToString().ToUpperInvariant();
        HasKeys = Array.Exists(Slots, slot => slot is { Role: SlotRole.Key, Literal: null });
        Locks = sql.Contains(" for update", StringComparison.OrdinalIgnoreCase);
        IsBookkeeping =
            Tables is []
            || Tables[0].Contains("ormpatterns_", StringComparison.OrdinalIgnoreCase)
            || Tables[0].Contains("hibernate_", StringComparison.OrdinalIgnoreCase);
        Joins = Kind == StatementKind.Select ? new JoinGraph(outline) : null;
        for (var i = 0; i < tokens.Count; i++)
        {
            HasJoins |=
                tokens[i].Is("join")
                || (tokens[i].Is(",") && outline.PlaceOf(i) is { Clause: Clause.From, Function: null });
            if (Kind == StatementKind.Select && !outline.PlaceOf(i).InSubquery && !tokens[i - 1].Is("."))
            {
                HasOffset |= tokens[i].Is("offset") || (tokens[i].Is("limit") && tokens[i + 2].Is(","));
                HasLimit |= HasOffset || ValueSlots.IsLimit(tokens, i + 1);
                SelectsSeveral |=
                    tokens[i].IsAny(",", "*") && outline.PlaceOf(i) is { Clause: Clause.Select, Function: null };
            }

            HasOrder |= StartsOrder(tokens, i);
        }
    }

    /// <summary>The statement with <c>?</c> for each value and list, which is what makes two statements alike.</summary>
    public string Text { get; }

    public StatementKind Kind { get; }

    public string Operation { get; }

    public string[] Tables { get; }

    public ValueSlot[] Slots { get; }

    public JoinGraph? Joins { get; }

    public bool HasJoins { get; }

    /// <summary>Whether a parameter picks rows by equality.</summary>
    public bool HasKeys { get; }

    /// <summary>Whether it picks rows by a list of values, as a batched load does.</summary>
    public bool HasList { get; }

    public bool HasLimit { get; }

    public bool HasOffset { get; }

    public bool HasOrder { get; }

    public bool SelectsSeveral { get; }

    public bool Locks { get; }

    /// <summary>
    /// Whether it serves an id generator, a sequence or a cursor. Those repeat by design, and are no finding.
    /// </summary>
    public bool IsBookkeeping { get; }

    /// <summary>Reading the stack costs more than a query, so it is done only while a statement is new, or has had a finding.</summary>
    public bool NeedsCallSite { get; set; } = true;

    public static NormalizedSql Of(string sql)
    {
        if (Cache.TryGetValue(sql, out var cached))
        {
            return cached;
        }

        if (Interlocked.Add(ref _characters, sql.Length + 200) > MaxCharacters)
        {
            Cache.Clear();
            _characters = sql.Length;
        }

        return Cache.GetOrAdd(sql, new NormalizedSql(sql));
    }

    private static bool StartsOrder(SqlTokens tokens, int at)
    {
        if (!tokens[at].Is("order") || !tokens[at + 1].Is("by"))
        {
            return false;
        }

        // SQL Server needs an order for a page, so NHibernate and Hibernate write one that orders nothing.
        var selectsConstant =
            tokens[at + 3].Is("select")
            && (tokens[at + 4].Is("null") || tokens[at + 4].Kind == TokenKind.Number)
            && tokens[at + 5].Is(")");
        return !selectsConstant && !tokens[at + 2].Is("current_timestamp");
    }
}
