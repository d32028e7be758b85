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
            var column = ColumnsOf(member, context.Factory).Single();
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
            var columns = ColumnsOf(reference, context.Factory);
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

        if (tenant is null && references.Count == 0)
        {
            return;
        }

        foreach (var (path, parameter, isNull) in change.Assignments)
        {
            // NHibernate takes a name that is no member for a column.
            if (!persister.TryToType(path, out _))
            {
                throw HiddenRowException.AllTenants(
                    $"An update sets '{path}', which is no member of {change.Entity.Name} and cannot be checked against the tenant. Name the member."
                );
            }

            var columns = persister.ToColumns(path);
            if (tenant is not null && ColumnsOf(tenant, session.Factory).Intersect(columns).Any())
            {
                throw HiddenRowException.AllTenants(
                    $"An update sets {tenant.Name}, which would move rows to another tenant."
                );
            }

            var affected = references.Where(reference =>
                !isNull && ColumnsOf(reference.Member, session.Factory).Intersect(columns).Any()
            );
            foreach (var (reference, target) in affected)
            {
                var argument = parameter is null ? null : parameters.NamedParameters[parameter];
                if (
                    target is null
                    || argument is null
                    || !$"{path}.".StartsWith($"{reference.Path}.", StringComparison.Ordinal)
                )
                {
                    throw Unchecked(reference);
                }

                if (argument.Value is { } value)
                {
                    await TenantReferences
                        .RefuseAsync(tenancy, context, target, [target.KeyOf(value, session.Factory)])
                        .ConfigureAwait(false);
                }
            }
        }
    }

    private static IEnumerable<string> ColumnsOf(MappedMember member, ISessionFactoryImplementor factory) =>
        member.Value.ColumnIterator.Select(column => column.GetText(factory.Dialect));

    private static HiddenRowException Unchecked(MappedMember reference) =>
        HiddenRowException.AllTenants(
            $"The value that the query gives {reference.Name} cannot be checked against the tenant. Give it a parameter, or in LINQ an entity."
        );

    /// <summary>The members that can refer to a tenant's row. The target of a reference to any class is not known.</summary>
    private IEnumerable<(MappedMember Member, ReferenceTarget? Target)> ReferencesOf(
        QueryCatalog catalog,
        string entityName
    )
    {
        var model = catalog.Model;
        foreach (var member in model.MembersOf(entityName).Where(member => member.IsWritten))
        {
            if (member.Value is NHibernate.Mapping.Any)
            {
                yield return (member, null);
            }
            else if (
                member.Value is NHibernate.Mapping.ManyToOne reference
                && tenancy.Covers(model.Configuration.GetClassMapping(reference.ReferencedEntityName))
            )
            {
                yield return (
                    member,
                    new ReferenceTarget(reference.ReferencedEntityName, reference.ReferencedPropertyName)
                );
            }
        }

        foreach (var (member, target) in ForeignKeyMembers.Of(model, tenancy, entityName))
        {
            yield return (member, target);
        }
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
        ReferenceTarget? target,
        List<SqlExpression?> values
    )
    {
        if (values.TrueForAll(value => value is null || value.IsNullLiteral()))
        {
            return;
        }

        if (target is null)
        {
            throw Unchecked(reference);
        }

        if (values.TrueForAll(value => value is SqlParameter))
        {
            context.Checks.Add(
                (call, arguments) =>
                {
                    object?[] key = [.. values.Select(value => ((SqlParameter)value!).Value.Read(arguments))];
                    return TenantReferences.RefuseAsync(tenancy, call, target, [key]);
                }
            );
        }
        else if (
            target.UniqueMember is not null
            || !values.TrueForAll(value =>
                value is SqlColumn { Stored.Columns: [var stored, ..] }
                && IsKeyOf(context, target.EntityIn(context.Factory), stored)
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
}
