using System.Data.Common;
using System.Text;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Storage.ValueConversion;

/// <summary>
/// Makes a statement's comparisons right for the spelling of its columns. Where it can, it sends the parameter in the
/// column's spelling, which keeps indexes usable; where it cannot, it converts the column in SQL.
/// </summary>
internal sealed class StatementPlanner(
    ValueRules rules,
    Dictionary<MappedColumn, ColumnFacts> facts,
    IReadOnlyList<DbParameter> parameters
)
{
    private readonly Dictionary<string, ParameterTarget> _targets = [];
    private readonly Dictionary<ValueKind, StoredFormat> _formsByKind = [];
    private readonly List<ColumnUse> _converted = [];

    // Parameters that are compared with columns of several spellings, and so can take none of them.
    private readonly HashSet<string> _contested = [];

    public StatementPlan Plan(TextStatement statement, Dictionary<string, ParameterTarget> knownTargets)
    {
        var uses = statement.Uses;
        _contested.UnionWith(
            from use in uses
            from name in use.Parameters
            group FormOf(use) by name into forms
            where forms.Distinct().Count() > 1
            select forms.Key
        );

        var unresolved = uses.Where(use => use.Role != Role.Selected && !TryAsStored(use)).ToList();
        foreach (var kind in unresolved.GroupBy(use => use.Column.Kind))
        {
            var forms = kind.Select(FormOf).Distinct().ToList();
            var canStay =
                forms.Count == 1 && kind.All(use => use.Role is Role.Loose or Role.Assigned && ComparesAsStored(use));
            _formsByKind[kind.Key] = canStay ? forms[0] : rules.BaseForm(kind.Key);
            _converted.AddRange(
                canStay
                    ? []
                    : kind.Where(use =>
                        use.Role != Role.Assigned && MayConvert(use) && FormOf(use) != rules.BaseForm(kind.Key)
                    )
            );
        }

        // A number does not say its unit, and PostgreSQL wants what is grouped or sorted to be selected in the same words.
        _converted.AddRange(
            uses.FindAll(use =>
                use is { Role: Role.Selected, IsGenerated: true }
                && (
                    FormOf(use) is TimestampNumberFormat
                    || (IsSortedOrGrouped(use.Column) && use.Column.Kind != ValueKind.Decimal)
                )
            )
        );
        foreach (var (name, target) in knownTargets)
        {
            _targets.TryAdd(name, target);
        }

        return new StatementPlan(
            rules.Finish(Rewrite(statement)),
            new ParameterBinder(rules, _targets, _formsByKind).Bind
        );
    }

    private bool IsSortedOrGrouped(MappedColumn column) =>
        _converted.Exists(use => use.Column == column && use.Role == Role.Ordered);

    private StoredFormat FormOf(ColumnUse use) =>
        use.Twins.Any(twin => facts[twin].Form != facts[use.Column].Form)
            ? facts[use.Column].Form with
            {
                ComparesAsStored = false,
            }
            : facts[use.Column].Form;

    /// <summary>An assigned expression with its value checked, and in the column's spelling.</summary>
    private string Store(string expression, ColumnUse use, List<ColumnUse> uses)
    {
        var column = use.Column;
        var known = facts[use.Column];
        var isInBaseForm =
            _formsByKind[column.Kind] == rules.BaseForm(column.Kind) && known.Form != rules.BaseForm(column.Kind);

        // Without a mapped column in it, the expression is the author's own, such as now().
        var readsColumns = uses.Exists(inner =>
            inner != use
            && inner.IsGenerated
            && inner.Column.Kind == column.Kind
            && inner.Start >= use.Start
            && inner.End <= use.End
        );
        var limits = column.Limits.Or(known.Limits);
        return rules.Store(
            expression,
            column,
            isInBaseForm && (readsColumns || column.Kind == ValueKind.Boolean) ? known.Form : null,
            limits
        );
    }

    // NHibernate writes booleans as literals, so only the database's own spelling of them compares as stored.
    private bool ComparesAsStored(ColumnUse use) =>
        FormOf(use) == rules.BaseForm(use.Column.Kind)
        || (FormOf(use).ComparesAsStored && use.Column.Kind != ValueKind.Boolean);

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
                    && (FormOf(use).FitsKeySets || !use.IsInKeySet);
                Target(
                    use,
                    staysAsStored
                        ? facts[use.Column]
                        : new ColumnFacts(rules.BaseForm(use.Column.Kind), ColumnLimits.None)
                );
                return staysAsStored;
            case Role.Joined:
                return ComparesAsStored(use) && FormOf(use) == facts.GetValueOrDefault(use.Other!)?.Form;
            default:
                return use.Role == Role.Ordered && ComparesAsStored(use);
        }
    }

    private void Target(ColumnUse use, ColumnFacts target)
    {
        foreach (var name in use.Parameters)
        {
            _targets.TryAdd(name, new ParameterTarget(use.Column, target, IsWritten: false));
        }
    }

    // In hand-written SQL too, a .NET value of the column's kind is to be compared by its meaning.
    private bool MayConvert(ColumnUse use) =>
        use.Role == Role.Matched
        && parameters.FirstOrDefault(p => ParameterBinder.NameOf(p) == use.Parameters[0])
            is { Value: not (null or DBNull) } given
            ? ValueKinds.Of(given.DbType, given.Value, use.Column.Kind).Kind == use.Column.Kind
            : use.IsGenerated;

    private string Rewrite(TextStatement statement)
    {
        var sql = statement.Sql;
        var edits = _converted.ConvertAll(use =>
            (use.Start, use.End, Text: rules.Normalize(sql[use.Start..use.End], use.Column.Kind, FormOf(use)))
        );
        foreach (var use in statement.Uses)
        {
            if (use.Bare is var (start, end))
            {
                edits.Add((use.Start, use.End, sql[start..end]));
            }
        }

        foreach (var set in statement.KeyLists)
        {
            var contents = Enumerable
                .Range(0, set.Width)
                .Select(column =>
                    ParameterTarget.KeyColumnOf(_targets.GetValueOrDefault(KeyListUse.NameOf(set.Parameter, column)))
                )
                .ToList();
            edits.Add((set.Start, set.ColumnsStart, "(("));
            edits.Add((set.ColumnsEnd, set.End, $") {rules.KeySetSql(set.Parameter, contents)})"));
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
