using System.Data.Common;
using System.Text;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Storage.ValueConversion;

/// <summary>
/// Makes a statement's comparisons right for the format of its columns. Where it can, it sends the parameter in the
/// column's format, which keeps indexes usable; where it cannot, it converts the column in SQL.
/// </summary>
internal sealed class StatementPlanner(
    ValueRules rules,
    Dictionary<MappedColumn, ColumnFacts> facts,
    IReadOnlyList<DbParameter> parameters
)
{
    private readonly Dictionary<string, ParameterTarget> _targets = [];
    private readonly Dictionary<ValueKind, StoredFormat> _formatsByKind = [];
    private readonly List<ColumnUse> _converted = [];

    // Parameters that are compared with columns of several formats, and so can take none of them.
    private readonly HashSet<string> _contested = [];

    public StatementPlan Plan(TextStatement statement, Dictionary<string, ParameterTarget> knownTargets)
    {
        var uses = statement.Uses;
        _contested.UnionWith(
            from use in uses
            from name in use.Parameters
            group FormatOf(use) by name into formats
            where formats.Distinct().Count() > 1
            select formats.Key
        );
        _contested.UnionWith(
            uses.Where(use =>
                    use.SharesParameter
                    && FormatOf(use) is not { IsNativeTime: true }
                    && FormatOf(use) != rules.BaseFormat(use.Column.Kind)
                )
                .SelectMany(use => use.Parameters)
        );

        var unresolved = uses.Where(use => use.Role != Role.Selected && !TryAsStored(use)).ToList();
        foreach (var usesOfKind in unresolved.GroupBy(use => use.Column.Kind))
        {
            ChooseCommonFormat(usesOfKind.Key, usesOfKind);
        }

        _converted.AddRange(uses.FindAll(IsSelectedInBaseFormat));
        foreach (var (name, target) in knownTargets)
        {
            _targets.TryAdd(name, target);
        }

        return new StatementPlan(
            rules.Finish(Rewrite(statement)),
            new ParameterBinder(rules, _targets, _formatsByKind).Bind
        );
    }

    /// <summary>Chooses one format for the uses of a kind that cannot be resolved singly, and converts those in another.</summary>
    private void ChooseCommonFormat(ValueKind kind, IEnumerable<ColumnUse> uses)
    {
        var formats = uses.Select(FormatOf).Distinct().ToList();
        if (formats.Count == 1 && uses.All(use => use.Role is Role.Loose or Role.Assigned && ComparesAsStored(use)))
        {
            _formatsByKind[kind] = formats[0];
            return;
        }

        var baseFormat = rules.BaseFormat(kind);
        _formatsByKind[kind] = baseFormat;
        _converted.AddRange(
            uses.Where(use => use.Role != Role.Assigned && MayConvert(use) && FormatOf(use) != baseFormat)
        );
    }

    private bool IsSelectedInBaseFormat(ColumnUse use)
    {
        if (use is not { Role: Role.Selected, IsGenerated: true })
        {
            return false;
        }

        // A number does not say its unit, and PostgreSQL wants what is grouped or sorted to be selected in the same words.
        return FormatOf(use) is TimestampNumberFormat
            || (IsSortedOrGrouped(use.Column) && use.Column.Kind != ValueKind.Decimal);
    }

    private bool IsSortedOrGrouped(MappedColumn column) =>
        _converted.Exists(use => use.Column == column && use.Role == Role.Ordered);

    private StoredFormat FormatOf(ColumnUse use)
    {
        var format = facts[use.Column].Format;
        var differsInUnion = use.Twins.Any(twin => facts[twin].Format != facts[use.Column].Format);
        return differsInUnion ? format with { ComparesAsStored = false } : format;
    }

    /// <summary>An assigned expression with its value checked, and in the column's format.</summary>
    private string Store(string expression, ColumnUse use, List<ColumnUse> uses)
    {
        var column = use.Column;
        var columnFacts = facts[use.Column];
        var isInBaseFormat =
            _formatsByKind[column.Kind] == rules.BaseFormat(column.Kind)
            && columnFacts.Format != rules.BaseFormat(column.Kind);

        // Without a mapped column in it, the expression is the author's own, such as now().
        var readsColumns = uses.Exists(inner =>
            inner != use
            && inner.IsGenerated
            && inner.Column.Kind == column.Kind
            && inner.Start >= use.Start
            && inner.End <= use.End
        );
        var limits = column.Limits.Or(columnFacts.Limits);
        return rules.Store(
            expression,
            column,
            isInBaseFormat && (readsColumns || column.Kind == ValueKind.Boolean) ? columnFacts.Format : null,
            limits
        );
    }

    // NHibernate writes booleans as literals, so only the database's own format of them compares as stored.
    private bool ComparesAsStored(ColumnUse use) =>
        FormatOf(use) == rules.BaseFormat(use.Column.Kind)
        || (FormatOf(use).ComparesAsStored && use.Column.Kind != ValueKind.Boolean);

    /// <summary>Gives the parameters of a use their target, and returns whether the column can stay unconverted.</summary>
    private bool TryAsStored(ColumnUse use)
    {
        switch (use.Role)
        {
            case Role.Written:
                _targets[use.Parameters[0]] = new ParameterTarget(use.Column, facts[use.Column], IsWritten: true);
                return true;
            case Role.Matched:
                var staysAsStored =
                    ComparesAsStored(use)
                    && !use.Parameters.Any(_contested.Contains)
                    && (FormatOf(use).FitsKeyLists || !use.IsInKeyList);
                AddTargets(
                    use,
                    staysAsStored
                        ? facts[use.Column]
                        : new ColumnFacts(rules.BaseFormat(use.Column.Kind), ColumnLimits.None)
                );
                return staysAsStored;
            case Role.Joined:
                return ComparesAsStored(use) && FormatOf(use) == facts.GetValueOrDefault(use.Other!)?.Format;
            default:
                return use.Role == Role.Ordered && ComparesAsStored(use);
        }
    }

    private void AddTargets(ColumnUse use, ColumnFacts target)
    {
        foreach (var name in use.Parameters)
        {
            _targets.TryAdd(name, new ParameterTarget(use.Column, target, IsWritten: false));
        }
    }

    // In hand-written SQL too, a .NET value of the column's kind is to be compared by its meaning.
    private bool MayConvert(ColumnUse use)
    {
        if (use.Role != Role.Matched)
        {
            return use.IsGenerated;
        }

        var parameter = parameters.FirstOrDefault(candidate => ParameterBinder.NameOf(candidate) == use.Parameters[0]);
        if (parameter?.Value is not { } value || value is DBNull)
        {
            return use.IsGenerated;
        }

        return ValueKinds.Of(parameter.DbType, value, use.Column.Kind).Kind == use.Column.Kind;
    }

    private string Rewrite(TextStatement statement)
    {
        var sql = statement.Sql;
        var edits = _converted.ConvertAll(use =>
            (use.Start, use.End, Text: rules.Normalize(sql[use.Start..use.End], use.Column.Kind, FormatOf(use)))
        );
        foreach (var use in statement.Uses)
        {
            if (use.Bare is var (start, end))
            {
                edits.Add((use.Start, use.End, sql[start..end]));
            }
        }

        foreach (var keyList in statement.KeyLists)
        {
            var contents = Enumerable
                .Range(0, keyList.Width)
                .Select(column =>
                    ParameterTarget.KeyColumnOf(
                        _targets.GetValueOrDefault(KeyListUse.NameOf(keyList.Parameter, column))
                    )
                )
                .ToList();
            edits.Add((keyList.Start, keyList.ColumnsStart, "(("));
            edits.Add((keyList.ColumnsEnd, keyList.End, $") {rules.KeyListSql(keyList.Parameter, contents)})"));
        }

        foreach (var use in statement.Uses.Where(use => use.Role == Role.Assigned))
        {
            var inside = edits.FindAll(edit => edit.Start >= use.Start && edit.End <= use.End);
            edits.RemoveAll(inside.Contains);
            edits.Add((use.Start, use.End, Store(Edited(sql, use.Start, use.End, inside), use, statement.Uses)));
        }

        return edits.Count == 0 ? sql : Edited(sql, 0, sql.Length, edits);
    }

    private static string Edited(string sql, int start, int end, List<(int Start, int End, string Text)> edits)
    {
        var text = new StringBuilder();
        var copied = start;
        foreach (var edit in edits.OrderBy(edit => edit.Start))
        {
            text.Append(sql, copied, edit.Start - copied).Append(edit.Text);
            copied = edit.End;
        }

        return text.Append(sql, copied, end - copied).ToString();
    }
}
