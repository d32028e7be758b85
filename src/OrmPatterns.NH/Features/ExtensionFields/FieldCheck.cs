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

    private static string? FindFault(FieldDefinition? field, FieldValue? value)
    {
        if (field is null)
        {
            return "is not defined for this entity. Define it first.";
        }

        if (value is null)
        {
            return "is null. Remove the entry instead.";
        }

        return value.Type == field.Type ? null : $"holds a {field.Type}, not a {value.Type}.";
    }

    private void Check(HookContext context)
    {
        var values = context[store.Member] as IDictionary<string, FieldValue?>;
        if (values is null or IPersistentCollection { IsDirty: false })
        {
            return;
        }

        var stored = (values as IPersistentCollection)?.StoredSnapshot as IDictionary;
        var changed = values.Where(entry => entry.Value is null || !entry.Value.Equals(stored?[entry.Key]));
        foreach (var (name, value) in changed)
        {
            var scope = store.ScopeOf(context.Entity, context.Session);
            var field = store
                .DefinitionsAsync(new QueryContext(context.Session, IsAsync: false, default))
                .GetResultSynchronously()
                .Find(definition => definition.Name == name && (definition.Scope is null || definition.Scope == scope));
            var fault = FindFault(field, value);
            if (fault is not null)
            {
                throw new ValueRefusedException($"{context.NameOf(store.Member)}[{Names.Printable(name)}]", fault);
            }
        }
    }
}
