using System.Text;
using NHibernate.Cfg;
using NHibernate.Dialect;
using NHibernate.Dialect.Function;
using NHibernate.Mapping;
using NHibernate.SqlCommand;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Mapping;

/// <summary>
/// A formula whose columns get the table's alias, and nothing else does. NHibernate goes by a list of keywords, so it qualifies
/// the type of a cast and skips a column that is named like one.
/// </summary>
internal sealed class QualifiedFormula(IReadOnlySet<string> mappedColumns, SqlSyntax syntax, bool hasFilters)
    : Formula,
        ISelectable
{
    /// <summary>To be called when all formulas and filters are defined.</summary>
    public static void Install(Configuration configuration, SqlSyntax syntax)
    {
        foreach (var (value, _) in MappedValues.Of(configuration).Where(mapped => mapped.Value.HasFormula))
        {
            var names = value
                .Table.ColumnIterator.Select(column => column.Name)
                .ToHashSet(StringComparer.OrdinalIgnoreCase);
            var selectables = (IList<ISelectable>)value.ColumnIterator;
            for (var i = 0; i < selectables.Count; i++)
            {
                // The library's own formulas have their aliases already.
                if (
                    selectables[i] is Formula { FormulaString: var sql }
                    && !sql.Contains(Template.Placeholder, StringComparison.Ordinal)
                )
                {
                    selectables[i] = new QualifiedFormula(names, syntax, configuration.FilterDefinitions.Count > 0)
                    {
                        FormulaString = sql,
                    };
                }
            }
        }
    }

    string ISelectable.GetTemplate(Dialect dialect, SQLFunctionRegistry functionRegistry)
    {
        var sql = hasFilters ? FormulaColons.Hide(FormulaString, syntax) : FormulaString;
        var tokens = SqlLexer.Split(sql);
        var columns = new FormulaColumns(tokens, mappedColumns, IsKnownWord).Find();
        var text = new StringBuilder(sql);
        for (var i = tokens.Count - 1; i >= 0; i--)
        {
            var token = tokens[i];
            if (sql[token.Start] == '`')
            {
                text[token.Start] = dialect.OpenQuote;
                text[token.End - 1] = dialect.CloseQuote;
            }

            if (columns.Contains(i))
            {
                text.Insert(token.Start, $"{Template.Placeholder}.");
            }
        }

        return text.ToString();

        bool IsKnownWord(string word) =>
            dialect.IsKeyword(word.ToLowerInvariant()) || functionRegistry.HasFunction(word.ToLowerInvariant());
    }
}
