using NHibernate.Mapping;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Mapping;

/// <summary>Gives mapped values their exact types, and lists their columns for the statement planner.</summary>
internal static class ValueMappings
{
    public static void UseExactTypes(MappingModel model)
    {
        var simpleValues = MappedValues
            .Of(model.Configuration)
            .Where(mapped => mapped.Value.GetType() == typeof(SimpleValue));
        foreach (var (value, member) in simpleValues)
        {
            var type = value.Type;
            if (
                type is not StoredValueType
                && StoredValueType.KindOf(type) != ValueKind.Other
                && (value.TypeParameters is not { Count: > 0 } || type is NHibernate.Type.TimeOnlyAsTimeType)
            )
            {
                value.TypeName = typeof(StoredValueType).AssemblyQualifiedName;
                value.TypeParameters = StoredValueType.Parameters(type, member);
            }
        }

        // Binding has made the types of some components from the old types of their parts.
        var components = MappedValues
            .WithComponents(model.Configuration)
            .Select(mapped => mapped.Value)
            .OfType<Component>();
        foreach (var component in components)
        {
            RecordTypes.Reset(component);
        }
    }

    public static Dictionary<(Table Table, Column Column), MappedColumn> Describe(BoundMappings model)
    {
        var mapping = model.Configuration.BuildMapping(model.Dialect);
        var members = new Dictionary<Column, string>(ReferenceEqualityComparer.Instance);
        foreach (var (value, member) in MappedValues.Of(model.Configuration))
        {
            foreach (var column in value.ColumnIterator.OfType<Column>())
            {
                members.TryAdd(column, member);
            }
        }

        var described = new Dictionary<(Table, Column), MappedColumn>();
        foreach (var table in model.Tables.Where(table => table.IsPhysicalTable))
        {
            foreach (var column in table.ColumnIterator)
            {
                var sqlType = column.GetSqlTypeCode(mapping);
                var kind =
                    StoredValueType.KindOf(column.Value.Type) == ValueKind.Duration
                        ? ValueKind.Duration
                        : ValueKinds.Of(sqlType.DbType);
                var member = members.GetValueOrDefault(column, $"{table.Name}.{column.Name}");
                described[(table, column)] = new MappedColumn(
                    model.SqlName(table),
                    column.Name,
                    column.GetQuotedName(model.Dialect),
                    member
                )
                {
                    Kind = kind,
                    DbType = sqlType.DbType,
                    Limits = LimitsOf(column, sqlType, kind),
                };
            }
        }

        foreach (var key in model.Tables.SelectMany(table => table.ForeignKeyIterator))
        {
            var referenced = key.IsReferenceToPrimaryKey
                ? key.ReferencedTable.PrimaryKey.Columns
                : key.ReferencedColumns;
            foreach (var (from, to) in key.Columns.Zip(referenced))
            {
                SetReferenced(
                    described.GetValueOrDefault((key.Table, from)),
                    described.GetValueOrDefault((key.ReferencedTable, to))
                );
            }
        }

        return described;
    }

    private static void SetReferenced(MappedColumn? from, MappedColumn? to)
    {
        var last = to;
        while (last is not null && last != from)
        {
            last = last.Referenced;
        }

        // Keys that refer to each other must not form a ring.
        if (from is not null && last is null)
        {
            from.Referenced = to;
        }
    }

    private static ColumnLimits LimitsOf(Column column, NHibernate.SqlTypes.SqlType type, ValueKind kind) =>
        kind switch
        {
            ValueKind.Decimal when column.IsPrecisionDefined() || column.IsScaleDefined() => new(
                Precision: column.Precision,
                Scale: column.Scale
            ),
            ValueKind.Decimal when type.PrecisionDefined => new(Precision: type.Precision, Scale: type.Scale),
            _ when column.IsLengthDefined() => new(Length: column.Length),
            _ => type.LengthDefined ? new(Length: type.Length) : ColumnLimits.None,
        };
}
