using System.Linq.Expressions;
using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Features.Filters;

/// <summary>
/// Collects the filters that the host declares, and installs them with the listeners that enforce them.
/// </summary>
internal sealed class FilterSetup
{
    public List<FilterDeclaration> Plain { get; } = [];

    public List<LambdaExpression> SoftDeletes { get; } = [];

    public TenancyDeclaration? Tenancy { get; set; }

    /// <summary>To be called before the mapping helpers, whose formulas have the filters in them.</summary>
    public void AddTo(MappingModel model)
    {
        if (Tenancy is not null)
        {
            model.Filters.Add(new TenantFilter(model, Tenancy));
        }

        model.Filters.AddRange(
            Plain.Select(declared => new HostFilter(model, declared, $"The filter '{declared.Name}'"))
        );
        model.Filters.AddRange(SoftDeletes.Select((mark, i) => new SoftDeleteFilter(model, mark, i)));
    }

    /// <summary>To be called after the mapping helpers.</summary>
    public static void Complete(MappingModel model)
    {
        var filters = model.Filters.OfType<HostFilter>().ToList();
        filters.ForEach(filter => filter.Define());
        FilteredRole.Install(model);
        if (filters.Count == 0)
        {
            return;
        }

        HiddenRowGuard.Install(model);
        AttachedRows.Install(model);
        KeepHiddenReferences(model, filters);
        if (filters.Exists(filter => filter is StrictFilter))
        {
            model.DefineFilter(
                new FilterDefinition(
                    FilterValues.Unfiltered,
                    null,
                    new Dictionary<string, IType>(),
                    useManyToOne: false
                )
            );
            ScopedUniqueKeys.Apply(model);
        }
    }

    /// <summary>A reference that may be missing is null where its row is hidden. An update of all columns would store that null.</summary>
    private static void KeepHiddenReferences(MappingModel model, List<HostFilter> filters)
    {
        foreach (var entity in model.Configuration.ClassMappings)
        {
            entity.DynamicUpdate |= model.MembersOf(entity.EntityName).Any(IsNullWhenHidden);
        }

        bool IsNullWhenHidden(MappedMember member)
        {
            if (member is not { IsWritten: true, Value: ManyToOne reference })
            {
                return false;
            }

            var mayBeMissing = reference.IsIgnoreNotFound || reference.ReferencedPropertyName is not null;
            return mayBeMissing
                && filters.Exists(filter =>
                    filter.Covers(model.Configuration.GetClassMapping(reference.ReferencedEntityName))
                );
        }
    }
}
