using System.Collections.Concurrent;
using NHibernate.Mapping;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Hosting.Schema;

/// <summary>Tells which mapped members a violated constraint is on.</summary>
internal sealed class ConstraintMembers(MappingModel model, Database database)
{
    private readonly ConcurrentDictionary<(Table Table, string Index), string[]> _indexColumns = [];

    /// <summary>The paths of the members, in the order of the columns. Empty if no map has them.</summary>
    public async Task<string[]> FindAsync(ViolatedConstraint constraint)
    {
        var tables = model.Tables.Where(table =>
            database.Catalog.IsSameName(table.GetQuotedName(model.Dialect), constraint.Table)
        );
        foreach (var table in tables)
        {
            var columns = constraint.Index is null
                ? constraint.Columns
                : await ColumnsOfAsync(table, constraint.Index).ConfigureAwait(false);
            var members = columns.Select(column => MemberAt(table, column)).OfType<string>().Distinct().ToArray();
            if (members.Length > 0)
            {
                return members;
            }
        }

        return [];
    }

    private async Task<string[]> ColumnsOfAsync(Table table, string index)
    {
        if (_indexColumns.TryGetValue((table, index), out var known))
        {
            return known;
        }

        try
        {
            var stored = await database
                .ReadAsync(
                    connection => database.Catalog.DescribeAsync(connection, model.SqlName(table), default),
                    default
                )
                .ConfigureAwait(false);
            var columns = stored?.Indexes.Find(one => one.Name == index)?.Columns ?? [];
            _indexColumns[(table, index)] = columns;
            return columns;
        }
        catch (Exception failure) when (failure is DatabaseException || database.Translate(failure) is not null)
        {
            // The violation is still to be reported, without its members.
            return [];
        }
    }

    /// <summary>Null for the tenant's column, which is in every scoped key and which no client sets.</summary>
    private string? MemberAt(Table table, string stored)
    {
        foreach (
            var entity in model.Configuration.ClassMappings.Where(entity =>
                entity
                    .TableClosureIterator.Concat(entity.JoinClosureIterator.Select(join => join.Table))
                    .Contains(table)
            )
        )
        {
            var tenantColumns = model
                .Filters.OfType<TenantFilter>()
                .Where(filter => filter.Covers(entity))
                .Select(filter => filter.ColumnOf(entity));
            var found = model
                .MembersOf(entity.EntityName)
                .FirstOrDefault(member =>
                    member.Value.ColumnIterator.OfType<Column>().Except(tenantColumns).Any(IsStored)
                );
            if (found is not null)
            {
                return found.Path;
            }
        }

        return null;

        bool IsStored(Column? column) => database.Catalog.IsSameName(column!.GetQuotedName(model.Dialect), stored);
    }
}
