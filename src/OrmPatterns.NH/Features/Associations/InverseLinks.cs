using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Mapping;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Associations;

/// <summary>The inverse side of a many-to-many. What is added to it is added to the side that writes the link table.</summary>
internal sealed class InverseLinks : AssociationRule
{
    private readonly MappedMember? _writer;
    private readonly bool _hasNoWriter;
    private readonly bool _hasLinkEntity;

    public InverseLinks(MappingModel model, MappedMember member, Collection links)
        : base(member)
    {
        var element = model.Configuration.GetClassMapping(((ManyToOne)links.Element).ReferencedEntityName);
        _writer = MappedMember
            .Of(element)
            .FirstOrDefault(other =>
                other.Value is Collection { IsInverse: false, IsMutable: true } writer
                && writer is not Map
                && writer.CollectionTable.IsSameAs(links.CollectionTable)
                && writer.Key.ColumnIterator.SequenceEqual(links.Element.ColumnIterator)
                && writer.Element is ManyToOne
            );
        _hasLinkEntity = model.Configuration.EntitiesIn(links.CollectionTable).Any(entity => entity.IsMutable);
        _hasNoWriter = !model.Configuration.CollectionMappings.Any(other =>
            !other.IsInverse && other.CollectionTable.IsSameAs(links.CollectionTable)
        );
    }

    /// <summary>
    /// Links an entity that the flush itself saves, which <see cref="BeforeFlushAsync"/> has not seen.
    /// </summary>
    public override void BeforeSave(IEventSource session, object owner)
    {
        if (session.AutoFlushSuspended)
        {
            LinkAsync(
                    new QueryContext(session, IsAsync: false, default),
                    owner,
                    [.. Member.Elements(Member.Get(owner), session)]
                )
                .GetResultSynchronously();
        }
    }

    public override ValueTask BeforeFlushAsync(QueryContext context, object owner, EntityEntry entry) =>
        Member.ChangesOf(owner, entry, context.Session) is { } changes
            ? LinkAsync(context, owner, changes.Added)
            : default;

    private static void Add(object collection, object element) =>
        typeof(ICollection<>)
            .MakeGenericType(QueryCalls.TryElementOf(collection.GetType())!)
            .GetMethod(nameof(ICollection<>.Add))!
            .Invoke(collection, [element]);

    private async ValueTask LinkAsync(QueryContext context, object owner, List<object> added)
    {
        // Where an entity maps the link table, the application may save the link as that entity. Adding it to the
        // other side too would then store it twice.
        if (_hasNoWriter || _hasLinkEntity)
        {
            foreach (var element in added.Where(element => !IsOnWritingSide(context, owner, element)))
            {
                UnwrittenLinks.Add(context.Session, Member, owner, element);
            }

            return;
        }

        if (_writer is null)
        {
            return;
        }

        foreach (var element in added)
        {
            if (await SessionEntityAsync(context, element).ConfigureAwait(false) is not { } other)
            {
                continue;
            }

            var links = _writer.Get(other);
            if (links is null)
            {
                links = ((CollectionType)_writer.Type).Instantiate(1);
                _writer.Set(other, links);
            }

            await context.InitializeAsync(links).ConfigureAwait(false);
            if (IndexOf(context, _writer, links).Add(owner))
            {
                Add(links, owner);
            }
        }
    }

    private bool IsOnWritingSide(QueryContext context, object owner, object element) =>
        NHibernate.NHibernateUtil.IsInitialized(element)
        && _writer?.Get(Proxies.Unwrap(element)) is { } links
        && IndexOf(context, _writer, links).Contains(owner);

    private LinkedEntities IndexOf(QueryContext context, MappedMember writer, object links)
    {
        var indexes = context.Connection.GetOrAddState<LinkIndexes>();
        if (indexes.TryGetValue(links, out var index))
        {
            return index;
        }

        var session = context.Session;
        index = new LinkedEntities(
            session.Factory.GetEntityPersister(((Collection)Member.Value).OwnerEntityName),
            session
        );
        foreach (var linked in writer.Elements(links, session))
        {
            index.Add(linked);
        }

        indexes[links] = index;
        return index;
    }

    /// <summary>The object whose collection the flush will write. Null for a row that is gone.</summary>
    private async ValueTask<object?> SessionEntityAsync(QueryContext context, object element)
    {
        var entity = await context.UnproxyAsync(element).ConfigureAwait(false);
        var session = context.Session;
        if (session.PersistenceContext.GetEntry(entity) is { } entry)
        {
            return entry.Status is Status.Deleted or Status.Gone ? null : entity;
        }

        var persister = session.PersisterOf(entity);
        if (
            Member.Cascade.DoCascade(CascadingAction.SaveUpdate)
            || ForeignKeys.IsTransientFast(persister.EntityName, entity, session) == true
        )
        {
            return entity;
        }

        var stored = await context.GetAsync(persister, persister.GetIdentifier(entity)).ConfigureAwait(false);
        return stored is null ? entity : Proxies.Unwrap(stored);
    }
}
