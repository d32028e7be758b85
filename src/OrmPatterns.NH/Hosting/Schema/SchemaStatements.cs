using System.Security.Cryptography;
using System.Text;
using NHibernate.Engine;
using NHibernate.Id;
using NHibernate.Mapping;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Hosting.Schema;

/// <summary>Writes the DDL for the parts of a mapping.</summary>
internal sealed class SchemaStatements(MappingModel model, Catalog catalog)
{
    private const int MaxNameLength = 63;

    private readonly IMapping _mapping = model.Configuration.BuildMapping(model.Dialect);

    public IEnumerable<Table> Tables =>
        model.Tables.Where(table => table.IsPhysicalTable && table.SchemaActions.HasFlag(SchemaAction.Export));

    public IEnumerable<IPersistentIdentifierGenerator> Generators => model.Generators.Select(id => id.Generator);

    public static string AsScript(IEnumerable<string> statements) =>
        string.Concat(
            statements.Select(sql => $"{EndComment(sql.TrimEnd().TrimEnd(';'))};{System.Environment.NewLine}")
        );

    /// <summary>Ends the last line if it may hold a comment, which would swallow the SQL that follows.</summary>
    public static string EndComment(string sql) =>
        sql.Split('\n')[^1].Contains("--", StringComparison.Ordinal) ? sql + System.Environment.NewLine : sql;

    public string TypeOf(Column column) => column.GetSqlType(model.Dialect, _mapping);

    public IEnumerable<string> Create(List<Table> tables, List<IPersistentIdentifierGenerator> generators)
    {
        var schemas = tables
            .Select(table => table.GetQuotedSchema(model.Dialect, model.DefaultSchema))
            .OfType<string>()
            .Distinct();
        var statements = schemas
            .Select(catalog.CreateSchemaSql)
            .OfType<string>()
            .Concat(generators.SelectMany(generator => generator.SqlCreateStrings(model.Dialect)))
            .Concat(tables.Select(table => table.SqlCreateString(model.Dialect, _mapping, null, model.DefaultSchema)))
            .Concat(tables.SelectMany(CreateIndexes));
        return model.Dialect.SupportsForeignKeyConstraintInAlterTable
            ? statements.Concat(tables.SelectMany(table => ForeignKeys(table, _ => true)))
            : statements;
    }

    public IEnumerable<string> OwnObjects() => model.OwnObjects.SelectMany(ownObject => ownObject.Sql);

    public IEnumerable<string> AuxiliaryObjects() =>
        from item in model.AuxiliaryObjects
        where item.AppliesToDialect(model.Dialect)
        select item.SqlCreateString(model.Dialect, _mapping, null, model.DefaultSchema);

    public string CreateIndex(NHibernate.Mapping.Index index) =>
        index.SqlCreateString(model.Dialect, _mapping, null, model.DefaultSchema);

    public string CreateIndex(UniqueIndex index) =>
        IndexSql(index.Table, index.Columns, unique: true) + (index.Where is null ? "" : $" where {index.Where}");

    public IEnumerable<string> AddColumns(Table table, List<Column> added)
    {
        var statements = added
            .Select(column => AddColumn(table, column))
            .Concat(model.UniqueKeysOf(table).Where(key => key.Columns.Any(added.Contains)).Select(CreateIndex))
            .Concat(HelpfulIndexes(table, added.Contains));
        return model.Dialect.SupportsForeignKeyConstraintInAlterTable
            ? statements.Concat(ForeignKeys(table, added.Contains))
            : statements;
    }

    private IEnumerable<string> CreateIndexes(Table table) =>
        table
            .IndexIterator.Select(CreateIndex)
            .Concat(model.UniqueIndexes.Where(index => index.Table == table).Select(CreateIndex))
            .Concat(HelpfulIndexes(table, _ => true));

    private string AddColumn(Table table, Column column)
    {
        var sql = new StringBuilder(
            $"alter table {model.SqlName(table)} add column {column.GetQuotedName(model.Dialect)} "
        )
            .Append(column.GetSqlType(model.Dialect, _mapping))
            .Append(string.IsNullOrEmpty(column.DefaultValue) ? "" : $" default {column.DefaultValue}")
            .Append(column.IsNullable ? "" : " not null")
            .Append(column.HasCheckConstraint ? $" check ({column.CheckConstraint})" : "");

        // Where a constraint cannot be added to a table, it can still come with its column.
        var key = table.ForeignKeyIterator.FirstOrDefault(key =>
            key.IsGenerated(model.Dialect) && key.Columns.SequenceEqual([column])
        );
        if (key is not null && !model.Dialect.SupportsForeignKeyConstraintInAlterTable)
        {
            sql.Append(" references ")
                .Append(model.SqlName(key.ReferencedTable))
                .Append(
                    key.IsReferenceToPrimaryKey ? "" : $" ({key.ReferencedColumns[0].GetQuotedName(model.Dialect)})"
                )
                .Append(key.CascadeDeleteEnabled ? " on delete cascade" : "");
        }

        return sql.ToString();
    }

    /// <summary>The foreign keys of a table that the schema is to have.</summary>
    public IEnumerable<ForeignKey> ForeignKeysOf(Table table) =>
        table.ForeignKeyIterator.Where(key =>
            key.IsGenerated(model.Dialect) && key.ReferencedTable.SchemaActions.HasFlag(SchemaAction.Export)
        );

    public string CreateForeignKey(ForeignKey key) =>
        key.SqlCreateString(model.Dialect, _mapping, null, model.DefaultSchema);

    private IEnumerable<string> ForeignKeys(Table table, Func<Column, bool> isNew) =>
        ForeignKeysOf(table).Where(key => key.Columns.Any(isNew)).Select(CreateForeignKey);

    /// <summary>An index for each foreign key and each that a mapping helper asks for, unless another begins with the same columns.</summary>
    public IEnumerable<string> HelpfulIndexes(Table table, Func<Column, bool> isNew)
    {
        List<Column[]> present =
        [
            [.. table.PrimaryKey?.Columns ?? []],
            .. model.UniqueKeysOf(table).Where(key => key.Where is null).Select(key => key.Columns),
            .. table.IndexIterator.Select(index => index.ColumnIterator.ToArray()),
        ];
        var wanted = model
            .HelpfulIndexes.Where(index => index.Table == table)
            .Select(index => index.Columns)
            .Concat(table.ForeignKeyIterator.Select(key => key.Columns.ToArray()));
        foreach (
            var columns in wanted.Where(columns => columns.Any(isNew)).OrderByDescending(columns => columns.Length)
        )
        {
            if (!present.Exists(index => index.Take(columns.Length).SequenceEqual(columns)))
            {
                present.Add(columns);
                yield return IndexSql(table, columns, unique: false);
            }
        }
    }

    /// <summary>The name of an index that the library declares.</summary>
    public string IndexName(Table table, Column[] columns, bool unique)
    {
        // The hash keeps names apart that are cut short, or that underscores make alike.
        var full = string.Join(' ', columns.Select(column => column.Name).Prepend(model.SqlName(table)));
        var hash = Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(full)))[..6];
        var words =
            $"{(unique ? "ux" : "ix")}_{table.Name}_{string.Join('_', columns.Select(column => column.Name))}".ToLowerInvariant();
        var name = string.Concat(words.Take(MaxNameLength - 7).Select(c => char.IsAsciiLetterOrDigit(c) ? c : '_'));
        return $"{name}_{hash}";
    }

    private string IndexSql(Table table, Column[] columns, bool unique) =>
        NHibernate.Mapping.Index.BuildSqlCreateIndexString(
            model.Dialect,
            IndexName(table, columns, unique),
            table,
            columns,
            unique,
            null,
            model.DefaultSchema
        );
}
