using System.Text;
using NHibernate.Cfg;
using NHibernate.Mapping;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Mapping;

/// <summary>Applies the host's naming strategy, quotes reserved words, and carries new names into the SQL fragments of maps.</summary>
internal sealed class NameRules(INamingStrategy strategy, Database database) : INamingStrategy
{
    private readonly Dictionary<string, string> _renamed = new(StringComparer.OrdinalIgnoreCase);

    /// <summary>For each reserved word that is quoted in another case, the name as the maps give it.</summary>
    public Dictionary<string, string> ReservedNames { get; } = [];

    public string TableName(string tableName) => RecordAndQuote(tableName, strategy.TableName(tableName));

    public string ColumnName(string columnName) => RecordAndQuote(columnName, strategy.ColumnName(columnName));

    public string ClassToTableName(string className) =>
        RecordAndQuote(Names.Short(className), strategy.ClassToTableName(className));

    public string PropertyToColumnName(string propertyName) =>
        RecordAndQuote(Names.Short(propertyName), strategy.PropertyToColumnName(propertyName));

    public string PropertyToTableName(string className, string propertyName) =>
        RecordAndQuote(Names.Short(propertyName), strategy.PropertyToTableName(className, propertyName));

    public string LogicalColumnName(string columnName, string propertyName) =>
        strategy.LogicalColumnName(columnName, propertyName);

    /// <summary>NHibernate asks no naming strategy about schemas.</summary>
    public void QuoteReservedSchemas(OpenConfiguration configuration)
    {
        foreach (var table in configuration.CreateMappings().IterateTables)
        {
            if (
                table is { Schema: { } schema, IsSchemaQuoted: false }
                && database.QuoteIfReserved(schema) is { } quoted
            )
            {
                table.Schema = quoted;
            }
        }
    }

    public void RenameInFragments(OpenConfiguration configuration)
    {
        foreach (var entity in configuration.ClassMappings.OfType<RootClass>())
        {
            entity.Where = Rename(entity.Where);
            Rename(entity.FilterMap);
        }

        foreach (var collection in configuration.CollectionMappings)
        {
            collection.Where = Rename(collection.Where);
            collection.OrderBy = Rename(collection.OrderBy);
            collection.ManyToManyWhere = Rename(collection.ManyToManyWhere);
            collection.ManyToManyOrdering = Rename(collection.ManyToManyOrdering);
            Rename(collection.FilterMap);
            Rename(collection.ManyToManyFilterMap);
        }

        var formulas = MappedValues
            .Of(configuration)
            .SelectMany(mapped => mapped.Value.ColumnIterator)
            .OfType<Formula>();
        foreach (var formula in formulas)
        {
            formula.FormulaString = Rename(formula.FormulaString);
        }

        foreach (var table in configuration.CreateMappings().IterateTables)
        {
            table.Subselect = Rename(table.Subselect);
            foreach (var column in table.ColumnIterator)
            {
                column.CheckConstraint = Rename(column.CheckConstraint);
            }

            var checks = (IList<string>)table.CheckConstraintsIterator;
            for (var i = 0; i < checks.Count; i++)
            {
                checks[i] = Rename(checks[i]);
            }
        }
    }

    /// <summary>
    /// Records the strategy's renaming for the SQL fragments, and quotes the new name if it is a reserved word.
    /// </summary>
    private string RecordAndQuote(string mapped, string chosen)
    {
        var from = mapped.Trim('`');
        var to = chosen.Trim('`');
        if (from != to)
        {
            _renamed[from] = to;
        }

        var quoted = database.QuoteIfReserved(chosen) ?? chosen;
        if (quoted.Trim('`') != to)
        {
            ReservedNames.TryAdd(quoted.Trim('`'), to);
        }

        return quoted;
    }

    private void Rename(IDictionary<string, string> conditions)
    {
        foreach (var (filter, condition) in conditions.ToList())
        {
            conditions[filter] = Rename(condition);
        }
    }

    [return: System.Diagnostics.CodeAnalysis.NotNullIfNotNull(nameof(fragment))]
    private string? Rename(string? fragment)
    {
        if (fragment is null || _renamed.Count == 0)
        {
            return fragment;
        }

        var text = new StringBuilder(fragment);
        var tokens = SqlLexer.Split(fragment);
        for (var i = tokens.Count - 1; i >= 0; i--)
        {
            if (tokens[i].IsName && !tokens[i + 1].Is("(") && _renamed.TryGetValue(tokens[i].Text, out var name))
            {
                text.Replace(tokens[i].Text, name, tokens[i].Start, tokens[i].End - tokens[i].Start);
            }
        }

        return text.ToString();
    }
}
