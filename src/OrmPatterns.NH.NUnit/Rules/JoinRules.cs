using System.Data;
using NHibernate.Mapping;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Verification;

/// <summary>The rules about the columns that join tables. The database has the last word on their types and indexes.</summary>
internal sealed class JoinRules(MappedEntity entity, Report report, CancellationToken cancellationToken)
{
    private const string SameTypeRemedy =
        "Give both the same type: the join fails on PostgreSQL, and elsewhere converts every value and cannot use an index.";

    public async Task CheckAsync()
    {
        foreach (var join in Joins())
        {
            await report
                .TryAsync(Rule.JoinOfDifferentTypes, join.Member, () => CompareTypesAsync(join))
                .ConfigureAwait(false);
            await report
                .TryAsync(Rule.ForeignKeyWithoutIndex, join.Member, () => FindIndexAsync(join))
                .ConfigureAwait(false);
        }
    }

    private static string FamilyOf(DbType type) =>
        type switch
        {
            DbType.String or DbType.AnsiString or DbType.StringFixedLength or DbType.AnsiStringFixedLength => "text",
            DbType.Byte
            or DbType.SByte
            or DbType.Int16
            or DbType.Int32
            or DbType.Int64
            or DbType.UInt16
            or DbType.UInt32
            or DbType.UInt64 => "integer",
            _ => type.ToString(),
        };

    private static JoinColumns Between(string member, IValue from, PersistentClass target, string? property)
    {
        var to = property is null ? target.Key : target.GetReferencedProperty(property).Value;
        return new JoinColumns(
            member,
            from.Table,
            [.. from.ColumnIterator.OfType<Column>()],
            to.Table,
            [.. to.ColumnIterator.OfType<Column>()]
        );
    }

    private IEnumerable<JoinColumns> Joins()
    {
        var references =
            from member in entity.Members
            let value = (member.Property.Value as Collection)?.Element ?? member.Property.Value
            where
                value is ManyToOne { HasFormula: false } && member.Property.Value is not Collection { IsInverse: true }
            select Between(member.Member, value, entity.ClassOf(value)!, ((ManyToOne)value).ReferencedPropertyName);

        // The key of an inverse collection is the other side's reference, and is checked there.
        var keys =
            from mapped in entity.Collections
            where !mapped.Collection.Key.HasFormula && !(mapped.Collection.IsInverse && IsReference(mapped.Collection))
            select Between(
                mapped.Member,
                mapped.Collection.Key,
                mapped.Collection.Owner,
                mapped.Collection.ReferencedPropertyName
            ) with
            {
                Where = mapped.Collection.Where ?? "",
            };
        return references.Concat(keys).Where(join => join.Table.IsPhysicalTable);
    }

    private bool IsReference(Collection collection) =>
        !collection.IsOneToMany
        || new MappedEntity(entity.Subject, entity.ClassOf(collection.Element)!).Members.Any(member =>
            member.Property.Value is ManyToOne
            && MappedEntity.HaveSameNames(member.Property.ColumnIterator, collection.Key.ColumnIterator)
        );

    private async Task CompareTypesAsync(JoinColumns join)
    {
        if (CheckMappedTypes(join))
        {
            await CheckStoredTypesAsync(join).ConfigureAwait(false);
        }
    }

    /// <summary>Compares the types that the maps give to the columns. Returns false if it has reported a difference.</summary>
    private bool CheckMappedTypes(JoinColumns join)
    {
        var mapping = entity.Model.Configuration.BuildMapping(entity.Model.Dialect);
        foreach (var (from, to) in join.Columns.Zip(join.TargetColumns))
        {
            // The column may also be mapped as a plain value, with a type of its own.
            var wanted = FamilyOf(to.GetSqlTypeCode(mapping).DbType);
            var other = MappedValues
                .Of(entity.Model.Configuration)
                .FirstOrDefault(mapped =>
                    mapped.Value.Table == join.Table
                    && mapped.Value.GetType() == typeof(SimpleValue)
                    && mapped
                        .Value.ColumnIterator.OfType<Column>()
                        .Any(column => column.Equals(from) && FamilyOf(column.GetSqlTypeCode(mapping).DbType) != wanted)
                );
            if (other.Value is not null)
            {
                report.Error(
                    Rule.JoinOfDifferentTypes,
                    join.Member,
                    $"It joins {from.Name}, which {other.Member} maps as {other.Value.Type.Name}, to {join.Target.Name}.{to.Name}, which is {wanted}.",
                    SameTypeRemedy
                );
                return false;
            }
        }

        return true;
    }

    private async Task CheckStoredTypesAsync(JoinColumns join)
    {
        var catalog = await entity.Subject.CatalogAsync().ConfigureAwait(false);
        var table = await DescribeAsync(join.Table).ConfigureAwait(false);
        var target = join.Target.IsPhysicalTable ? await DescribeAsync(join.Target).ConfigureAwait(false) : null;
        foreach (var (column, targetColumn) in join.Columns.Zip(join.TargetColumns))
        {
            var from = Find(catalog, table, column);
            if (target is null)
            {
                continue;
            }

            var to = Find(catalog, target, targetColumn);
            if (catalog.FamilyOf(from) is { } left && catalog.FamilyOf(to) is { } right && left != right)
            {
                report.Error(
                    Rule.JoinOfDifferentTypes,
                    join.Member,
                    $"It joins {join.Table.Name}.{from.Name} ({from.Type}) to {join.Target.Name}.{to.Name} ({to.Type}).",
                    SameTypeRemedy
                );
            }
        }
    }

    private async Task FindIndexAsync(JoinColumns join)
    {
        var catalog = await entity.Subject.CatalogAsync().ConfigureAwait(false);
        var table = await DescribeAsync(join.Table).ConfigureAwait(false);
        var names = join
            .Columns.Select(column => Find(catalog, table, column).Name)
            .ToHashSet(StringComparer.OrdinalIgnoreCase);
        bool IsFixed(string column) =>
            !names.Contains(column) && join.Where.Contains(column, StringComparison.OrdinalIgnoreCase);
        if (
            !table.IsView
            && !table.Indexes.Exists(index =>
                names.SetEquals(index.Columns.SkipWhile(IsFixed).Take(names.Count))
                || (index.IsUnique && names.IsSupersetOf(index.Columns))
            )
        )
        {
            report.Warning(
                Rule.ForeignKeyWithoutIndex,
                join.Member,
                $"No index of {join.Table.Name} begins with {string.Join(", ", names)}, so finding or deleting by a {join.Target.Name} reads the whole table.",
                "Create that index."
            );
        }
    }

    private CatalogColumn Find(Catalog catalog, CatalogTable table, Column column) =>
        catalog.Find(table.Columns, column.GetQuotedName(entity.Model.Dialect))
        ?? throw new CannotCheckException($"Column {column.Name} is missing");

    private async Task<CatalogTable> DescribeAsync(Table table) =>
        await entity.Subject.DescribeAsync(table, cancellationToken).ConfigureAwait(false)
        ?? throw new CannotCheckException($"Table {table.Name} is missing");

    /// <summary>The columns by which a member joins one table to another.</summary>
    private sealed record JoinColumns(
        string Member,
        Table Table,
        List<Column> Columns,
        Table Target,
        List<Column> TargetColumns
    )
    {
        /// <summary>The collection's where clause. An index may begin with the columns that it fixes.</summary>
        public string Where { get; init; } = "";
    }
}
