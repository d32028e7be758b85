using System.Reflection;
using NHibernate;
using NHibernate.Collection;
using NHibernate.Engine;
using NHibernate.Hql.Ast;
using NHibernate.Impl;
using NHibernate.Mapping;
using NHibernate.Persister.Collection;
using NHibernate.Type;

namespace OrmPatterns.NH.Hosting;

/// <summary>The private members of NHibernate that the library uses. A missing one stops start-up, rather than a later query.</summary>
internal static class PrivateMembers
{
    private static readonly (Type Owner, string Name)[] Used =
    [
        (typeof(Component), "type"),
        (typeof(AbstractPersistentCollection), "initialized"),
        (typeof(AbstractCollectionPersister), "collectionType"),
        (typeof(QueryParameters), "set_ProcessedSql"),
        (typeof(QueryParameters), "set_ProcessedSqlParameters"),
        (typeof(HqlTreeNode), "get_AstNode"),
        (typeof(AbstractSessionImpl), "AfterOperation"),
        (typeof(MetaType), "_keys"),
        (typeof(Table), "uniqueKeys"),
        (typeof(ActionQueue), "insertions"),
        (typeof(ActionQueue), "updates"),
        (typeof(ActionQueue), "collectionCreations"),
        (typeof(ActionQueue), "collectionUpdates"),
        (typeof(ActionQueue), "collectionRemovals"),
        (typeof(NHibernate.Action.CollectionAction), "collection"),
        (typeof(LazyInitializationException), "<EntityName>k__BackingField"),
        (typeof(LazyInitializationException), "<EntityId>k__BackingField"),
    ];

    public static void Check()
    {
        foreach (var (owner, name) in Used)
        {
            if (owner.GetMember(name, BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic).Length == 0)
            {
                throw new StartupException(
                    $"NHibernate {owner.Assembly.GetName().Version} lacks {owner.Name}.{name}, which OrmPatterns.NH needs. Use NHibernate 5.7."
                );
            }
        }
    }
}
