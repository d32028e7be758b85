using System.Collections;
using NHibernate.Collection;
using NHibernate.Engine;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.ExtensionFields;

/// <summary>Refuses a new or changed value that its field's definition does not allow.</summary>
internal sealed class FieldCheck(FieldStore store) : EntityHook
{
    // A merged copy has its values only later, and is checked by the flush.
    public override void BeforeInsert(HookContext context) => Check(context);

    public override void BeforeFlush(HookContext context, EntityEntry entry) => Check(context);

    private void Check(HookContext context)
    {
        var values = context[store.Member] as IDictionary<string, FieldValue?>;
        if (values is null or IPersistentCollection { IsDirty: false })
        {
            return;
        }

        var stored = (values as IPersistentCollection)?.StoredSnapshot as IDictionary;
        foreach (
            var (name, value) in values.Where(entry => entry.Value is null || !entry.Value.Equals(stored?[entry.Key]))
        )
        {
            var scope = store.ScopeOf(context.Entity, context.Session);
            var field = store
                .DefinitionsAsync(new QueryContext(context.Session, IsAsync: false, default))
                .GetResultSynchronously()
                .Find(one => one.Name == name && (one.Scope is null || one.Scope == scope));
            var fault =
                field is null ? "is not defined for this entity. Define it first."
                : value is null ? "is null. Remove the entry instead."
                : value.Type != field.Type ? $"holds a {field.Type}, not a {value.Type}."
                : null;
            if (fault is not null)
            {
                throw new ValueRefusedException($"{context.NameOf(store.Member)}[{Names.Printable(name)}]", fault);
            }
        }
    }
}
