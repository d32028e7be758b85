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

    /// <summary>A boolean does not tell when it was set.</summary>
    private static bool IsOfSameDelete(object? mark, object first) =>
        mark is bool || first is bool || VersionFilter.InstantOf(mark) == VersionFilter.InstantOf(first);

    private async ValueTask RestoreAsync(object entity, object first)
    {
        var session = context.Session;
        if (!_visited.Add(entity))
        {
            return;
        }

        if (MarkOf(entity) is var (filter, member))
        {
            var mark = member.Get(entity);
            if (!SoftDeleteFilter.IsMark(mark) || !IsOfSameDelete(mark, first))
            {
                return;
            }

            member.Set(entity, filter.LiveValue);
        }

        foreach (var owned in model.MembersOf(session.GetEntityPersister(null, entity).EntityName))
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
            foreach (var child in owned.Type.IsCollectionType ? owned.Elements(value, session).ToList() : [value])
            {
                await RestoreAsync(await context.UnproxyAsync(child).ConfigureAwait(false), first)
                    .ConfigureAwait(false);
            }
        }
    }

    private (SoftDeleteFilter Filter, MappedMember Member)? MarkOf(object entity) =>
        model.Filters.OfType<SoftDeleteFilter>().FirstOrDefault(filter => filter.RowType.IsInstanceOfType(entity))
            is { } found
            ? (found, found.MemberOf(context.Session.GetEntityPersister(null, entity))!)
            : null;
}
