using NHibernate.Mapping;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Hosting.Schema;

/// <summary>Finds the columns of one table that a migration adds, changes and drops.</summary>
internal sealed class ColumnDiff(
    MappingModel model,
    SchemaStatements statements,
    SchemaEditor editor,
    Dictionary<(Table, Column), MappedColumn> described,
    MigrationDecisions decisions
)
{
    public void AddTo(TableChange change, TableMatch match)
    {
        foreach (var column in match.Mapped.ColumnIterator)
        {
            if (!match.Columns.TryGetValue(column, out var stored))
            {
                change.AddedColumns.Add(Added(match.Mapped, column));
            }
            else if (!stored.IsSystem && Changed(match.Mapped, column, stored) is { } changed)
            {
                change.ChangedColumns.Add(changed);
            }
        }

        foreach (var stored in match.Stored.Columns.Where(column => !column.IsSystem && !match.IsMapped(column.Name)))
        {
            if (decisions.Take(MigrationStep.Drop, match.Mapped, stored.Name) is not null)
            {
                change.DroppedColumns.Add(stored.Name);
            }
            else if (!decisions.KeepsUnmapped)
            {
                decisions.Refusals.Add(
                    $"No map has the column {MigrationDecisions.NameOf(match.Mapped)}.{stored.Name}. Rename it, drop it with its values, or keep what is unmapped."
                );
            }
        }
    }

    private static bool IsRequired(Table table, Column column) =>
        !column.IsNullable || table.PrimaryKey?.Columns.Contains(column) == true;

    /// <summary>The SQL for the default value of a number, a boolean or an enum. Null for any other type.</summary>
    private static string? ZeroOf(Property member, Type type) =>
        member.Type switch
        {
            IVersionType when member == member.PersistentClass.Version && type.IsPrimitive => "1",
            EnumStringType => $"'{Activator.CreateInstance(type)}'",
            PersistentEnumType => "0",
            CustomType or CharBooleanType => null,
            _ when type == typeof(bool) => "false",
            _ => Type.GetTypeCode(type) is >= TypeCode.SByte and <= TypeCode.Decimal ? "0" : null,
        };

    private NewColumn Added(Table table, Column column)
    {
        var isRequired = IsRequired(table, column);
        var defaultValue = string.IsNullOrEmpty(column.DefaultValue) ? null : column.DefaultValue;
        var fill = decisions.Take(MigrationStep.Fill, table, column.Name);
        var neverNull = ColumnFilling.MemberThatIsNeverNull(model, column);
        if (fill is null && defaultValue is null && !isRequired && neverNull is not null)
        {
            fill = ZeroOf(neverNull, neverNull.GetGetter(neverNull.PersistentClass.MappedClass).ReturnType);
        }

        if (fill is null && defaultValue is null && (isRequired || neverNull is not null))
        {
            decisions.Refusals.Add(
                $"The new column {MigrationDecisions.NameOf(table)}.{column.Name} needs a value for the rows that exist. Fill it, give it a Default in the map, or state a rename."
            );
        }

        return new NewColumn(
            column.GetQuotedName(model.Dialect),
            statements.TypeOf(column),
            isRequired,
            defaultValue,
            column.HasCheckConstraint ? column.CheckConstraint : null,
            fill
        );
    }

    private ChangedColumn? Changed(Table table, Column column, CatalogColumn stored)
    {
        var newType = NewTypeOf(table, column, stored);
        var fill = decisions.Take(MigrationStep.Fill, table, column.Name);
        var becomesIdentity = IsIdentity(table, column) && !stored.HasDefault;

        // A map that says nothing lets a column be null, but a member such as an int never is.
        var isRequired = IsRequired(table, column);
        var changesNullability =
            isRequired != stored.IsRequired
            && (isRequired || ColumnFilling.MemberThatIsNeverNull(model, column) is null);
        if (newType is null && fill is null && !changesNullability && !becomesIdentity)
        {
            return null;
        }

        return new ChangedColumn(stored.Name, newType, changesNullability ? isRequired : null, fill)
        {
            Conversion = newType is null ? null : EnumConversion(column, stored),
            BecomesIdentity = becomesIdentity,
        };
    }

    private bool IsIdentity(Table table, Column column) =>
        table.PrimaryKey?.Columns is [var key]
        && key.Equals(column)
        && table.IdentifierValue?.IsIdentityColumn(model.Dialect) == true;

    /// <summary>Null if the column keeps its type.</summary>
    private string? NewTypeOf(Table table, Column column, CatalogColumn stored)
    {
        if (stored.IsComputed)
        {
            return null;
        }

        var type = statements.TypeOf(column);
        if (decisions.Take(MigrationStep.Convert, table, column.Name) is not null)
        {
            return type;
        }

        var change = editor.Compare(described[(table, column)], type, stored);
        if (change == TypeChange.Lossy)
        {
            decisions.Refusals.Add(
                $"The column {MigrationDecisions.NameOf(table)}.{column.Name} would change from {stored.Type} to {type}, which may not hold its values. Allow that with Convert, or correct the map."
            );
        }

        return change == TypeChange.None ? null : type;
    }

    /// <summary>Turns the numbers of an enum into its names, or the names into numbers. Null for another type.</summary>
    private static string? EnumConversion(Column column, CatalogColumn stored)
    {
        if (
            column.Value.Type is not AbstractEnumType { ReturnedClass: var type } mapped
            || Enum.GetValues(type).Length == 0
        )
        {
            return null;
        }

        var text = $"cast({Catalog.Quote(stored.Name)} as text)";
        var cases = Enum.GetValues(type)
            .Cast<Enum>()
            .Select(value =>
                mapped is EnumStringType ? $"when '{value:D}' then '{value}'" : $"when '{value}' then '{value:D}'"
            );
        return $"case {text} {string.Join(' ', cases)} else {text} end";
    }
}
