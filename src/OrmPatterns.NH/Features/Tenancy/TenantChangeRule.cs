using System.Linq.Expressions;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Type;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Features.Tenancy;

/// <summary>Keeps updates and inserts by query within the tenant. The filter sees to the rows that they read, and this to the values that they write.</summary>
internal sealed class TenantChangeRule(TenantFilter tenancy) : IChangeRule
{
    public void Apply(
        Scope scope,
        EntityColumns entity,
        List<ColumnChange> changes,
        Func<string, Expression, IEnumerable<ColumnChange>>? addToInsert
    )
    {
        var context = scope.Context;
        if (!context.Filters.ContainsKey(TenantFilter.Current))
        {
            return;
        }

        if (tenancy.MemberOf(entity.Persister) is { } member)
        {
            var column = member.Value.ColumnIterator.Single().GetText(context.Factory.Dialect);
            var assignment = changes.Find(change => change.Column.Name == column);
            if (assignment is not null)
            {
                CheckTenant(context, entity, assignment);
            }
            else if (addToInsert is not null)
            {
                var tenant = QueryValue.Once(call => CurrentValue(member, call.Session, entity.Model.Name));
                changes.AddRange(addToInsert(member.Path, new ArgumentNode(tenant, member.Type.ReturnedClass)));
            }
        }

        foreach (var (reference, target) in ReferencesOf(context.Catalog, entity.Persister.EntityName))
        {
            var columns = reference.Value.ColumnIterator.Select(column => column.GetText(context.Factory.Dialect));
            CheckReference(
                context,
                reference,
                target,
                [.. columns.Select(name => changes.Find(change => change.Column.Name == name)?.Value)]
            );
        }
    }

    public async ValueTask CheckAsync(QueryContext context, HqlChange change, QueryParameters parameters)
    {
        var session = context.Session;
        var persister = change.Entity.Persister;
        if (!session.EnabledFilters.ContainsKey(TenantFilter.Current))
        {
            return;
        }

        var references = ReferencesOf(QueryCatalog.Of(session.Factory), persister.EntityName).ToList();
        var tenant = tenancy.MemberOf(persister);
        if (change.IsInsert && (tenant is not null || references.Count > 0))
        {
            throw HiddenRowException.AllTenants(
                $"An insert in HQL cannot be checked against the tenant of {change.Entity.Name}. Write it in LINQ."
            );
        }

        foreach (var (path, parameter, isNull) in change.Assignments)
        {
            if (tenant is not null && Overlaps(path, tenant.Path))
            {
                throw HiddenRowException.AllTenants(
                    $"An update sets {tenant.Name}, which would move rows to another tenant."
                );
            }

            foreach (
                var (reference, target) in references.Where(candidate =>
                    !isNull && Overlaps(path, candidate.Member.Path)
                )
            )
            {
                var argument = parameter is null ? null : parameters.NamedParameters[parameter];
                if (argument is null || !$"{path}.".StartsWith($"{reference.Path}.", StringComparison.Ordinal))
                {
                    throw Unchecked(reference);
                }

                if (argument.Value is { } value)
                {
                    var key = target.Type.IsInstanceOfType(value) ? target.KeyOf(value) : target.IdParts.Split(value);
                    await RefuseOtherTenantAsync(context, target, key).ConfigureAwait(false);
                }
            }
        }
    }

    /// <summary>Whether two member paths are the same, or one leads into the other.</summary>
    private static bool Overlaps(string left, string right) =>
        $"{left}.".StartsWith($"{right}.", StringComparison.Ordinal)
        || right.StartsWith($"{left}.", StringComparison.Ordinal);

    private static HiddenRowException Unchecked(MappedMember reference) =>
        HiddenRowException.AllTenants(
            $"The value that the query gives {reference.Name} cannot be checked against the tenant. Give it a parameter, or in LINQ an entity."
        );

    private IEnumerable<(MappedMember Member, EntityModel Target)> ReferencesOf(QueryCatalog catalog, string entityName)
    {
        var model = catalog.Model;
        var references =
            from member in model.MembersOf(entityName)
            let target = (member.Value as NHibernate.Mapping.ManyToOne)?.ReferencedEntityName
            where target is not null && member.IsWritten && tenancy.Covers(model.Configuration.GetClassMapping(target))
            select (Member: member, Target: target!);
        return references
            .Concat(ForeignKeyMembers.Of(model, tenancy, entityName))
            .Select(reference => (reference.Member, EntityModel.Find(catalog.Factory, reference.Target)!));
    }

    private object CurrentValue(MappedMember member, ISessionImplementor session, string entityName)
    {
        var tenant = tenancy.RequireTenant(session, entityName)!;
        return member.Type is EntityType reference
            ? ((ISession)session).Load(reference.GetAssociatedEntityName(), tenant)
            : tenant;
    }

    private void CheckTenant(TranslationContext context, EntityColumns entity, ColumnChange change)
    {
        var name = entity.Model.Name;
        if (change.Value is SqlParameter parameter)
        {
            context.Checks.Add(
                (call, arguments) =>
                {
                    if (!Equals(parameter.Value.Read(arguments), tenancy.RequireTenant(call.Session, name)))
                    {
                        throw HiddenRows.Refusal(tenancy, call.Session, name, "written");
                    }

                    return default;
                }
            );
        }
        else if (!IsTenantOfRow(context, change.Value))
        {
            throw HiddenRowException.AllTenants(
                $"The query computes {name}.{change.Member}, which could move rows to another tenant. Leave that member out."
            );
        }
    }

    /// <summary>
    /// Whether a value is the tenant column of a row that the query reads, which the filter has checked.
    /// </summary>
    private bool IsTenantOfRow(TranslationContext context, SqlExpression value) =>
        value is SqlColumn { Stored.Columns: [var stored, ..] }
        && tenancy.Roots.Exists(root =>
            stored.Name == tenancy.ColumnOf(root).Name
            && root.SubclassClosureIterator.Any(entity => context.Catalog.Model.SqlName(entity.Table) == stored.Table)
        );

    /// <summary>Makes sure that the values written to a reference cannot lead to a row of another tenant.</summary>
    /// <param name="context">The translation.</param>
    /// <param name="reference">The member.</param>
    /// <param name="target">What it refers to.</param>
    /// <param name="values">One for each of its columns, and null for one that is not set.</param>
    private void CheckReference(
        TranslationContext context,
        MappedMember reference,
        EntityModel target,
        List<SqlExpression?> values
    )
    {
        if (values.TrueForAll(value => value is null || value.IsNullLiteral()))
        {
            return;
        }

        if (
            values.TrueForAll(value => value is SqlParameter)
            && reference.Value is not NHibernate.Mapping.ToOne { ReferencedPropertyName: not null }
        )
        {
            context.Checks.Add(
                (call, arguments) =>
                    RefuseOtherTenantAsync(
                        call,
                        target,
                        [.. values.Select(value => ((SqlParameter)value!).Value.Read(arguments))]
                    )
            );
        }
        else if (
            !values.TrueForAll(value =>
                value is SqlColumn { Stored.Columns: [var stored, ..] } && IsKeyOf(context, target, stored)
            )
        )
        {
            throw Unchecked(reference);
        }
    }

    /// <summary>Whether a column is the id of the target, or a foreign key that leads to it.</summary>
    private static bool IsKeyOf(TranslationContext context, EntityModel target, MappedColumn column)
    {
        var keys = context
            .Catalog.Entity(target.Persister.RootEntityName)
            .Key.SelectMany(key => key.Stored?.Columns ?? [])
            .ToList();
        for (var step = column; step is not null; step = step.Referenced)
        {
            if (keys.Contains(step))
            {
                return true;
            }
        }

        return false;
    }

    private async ValueTask RefuseOtherTenantAsync(QueryContext context, EntityModel target, object?[] key)
    {
        if (await tenancy.HidesAnyAsync(context, target, [key]).ConfigureAwait(false))
        {
            throw HiddenRows.Refusal(tenancy, context.Session, target.Name, "referred to");
        }
    }
}
