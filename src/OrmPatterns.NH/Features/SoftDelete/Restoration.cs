using NHibernate.Engine;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Features.History;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Features.SoftDelete;

/// <summary>Takes the marks off an entity, and off what was deleted with it. Deleted rows must be visible.</summary>
internal sealed class Restoration(MappingModel model, QueryContext context)
{
    private readonly HashSet<object> _visited = new(ReferenceEqualityComparer.Instance);

    /// <summary>Returns false for an entity that is not deleted.</summary>
    public async ValueTask<bool> RunAsync(object entity)
    {
        var mark = MarkOf(entity)?.Member.Get(entity);
        if (!SoftDeleteFilter.IsMark(mark))
        {
            return false;
        }

        await RestoreAsync(entity, mark!).ConfigureAwait(false);
        return true;
    }

    /// <summary>
    /// Whether two marks are from one delete. A boolean does not tell when it was set, so it always counts as the same.
    /// </summary>
    private static bool IsOfSameDelete(object? mark, object rootMark) =>
        mark is bool || rootMark is bool || VersionFilter.InstantOf(mark) == VersionFilter.InstantOf(rootMark);

    private async ValueTask RestoreAsync(object entity, object rootMark)
    {
        var session = context.Session;
        if (!_visited.Add(entity))
        {
            return;
        }

        if (MarkOf(entity) is { } marking)
        {
            var (filter, member) = marking;
            var mark = member.Get(entity);
            if (!SoftDeleteFilter.IsMark(mark) || !IsOfSameDelete(mark, rootMark))
            {
                return;
            }

            member.Set(entity, filter.LiveValue);
        }

        foreach (var owned in model.MembersOf(session.PersisterOf(entity).EntityName))
        {
            if (
                !owned.Cascade.DoCascade(CascadingAction.Delete)
                || owned.Get(entity) is not { } value
                || !owned.Type.IsAssociationType
            )
            {
                continue;
            }

            await context.InitializeAsync(value).ConfigureAwait(false);
            var children = owned.Type.IsCollectionType ? owned.Elements(value, session).ToList() : [value];
            foreach (var child in children)
            {
                var unproxied = await context.UnproxyAsync(child).ConfigureAwait(false);
                await RestoreAsync(unproxied, rootMark).ConfigureAwait(false);
            }
        }
    }

    private (SoftDeleteFilter Filter, MappedMember Member)? MarkOf(object entity)
    {
        var filter = model
            .Filters.OfType<SoftDeleteFilter>()
            .FirstOrDefault(candidate => candidate.RowType.IsInstanceOfType(entity));
        if (filter is null)
        {
            return null;
        }

        return (filter, filter.MemberOf(context.Session.PersisterOf(entity))!);
    }
}
