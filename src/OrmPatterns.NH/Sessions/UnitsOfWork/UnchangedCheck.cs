using System.Collections.Concurrent;
using System.Reflection;
using System.Reflection.Emit;
using NHibernate.Persister.Entity;
using NHibernate.Properties;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Sessions.UnitsOfWork;

/// <summary>
/// Tells that an entity still has the very values that it was loaded with, without boxing them. Where it cannot tell, NHibernate
/// compares them.
/// </summary>
internal sealed class UnchangedCheck(IEntityPersister persister, NHibernate.Mapping.PersistentClass mapping)
{
    // Emitting the method costs about as much as NHibernate's comparison of this many entities.
    private const int UsesBeforeEmitting = 500;

    private Func<object, object?[], bool>? _compare;
    private int _uses;

    /// <summary>
    /// True if the entity is certainly unchanged. False if it has changed, or if this check cannot tell.
    /// </summary>
    public bool Holds(object entity, object?[] loaded)
    {
        if (_compare is null)
        {
            _uses++;
            if (_uses >= UsesBeforeEmitting)
            {
                _compare = Emit() ?? ((_, _) => false);
            }
        }

        return _compare?.Invoke(entity, loaded) == true;
    }

    /// <summary>Whether the property at this index exists only for queries, so that its getter always gives null.</summary>
    public bool IsQueryOnly(int index) => mapping.GetProperty(persister.PropertyNames[index]).IsQueryOnly();

    private static bool IsSame<T>(T value, object? loaded)
    {
        if (!typeof(T).IsValueType)
        {
            return ReferenceEquals(value, loaded);
        }

        return loaded is T other ? EqualityComparer<T>.Default.Equals(value, other) : loaded is null && value is null;
    }

    /// <summary>Whether a value of the type cannot change while it stays the same object, or an equal one.</summary>
    private static bool IsComparable(IType type) => type.IsAssociationType || (type is NullableType && !type.IsMutable);

    /// <summary>
    /// Emits a method that compares each property with its loaded value. Returns null for a class that cannot be
    /// compared in this way.
    /// </summary>
    private Func<object, object?[], bool>? Emit()
    {
        if (!mapping.HasPocoRepresentation || persister.HasLazyProperties || mapping.MappedClass.IsValueType)
        {
            return null;
        }

        var method = new DynamicMethod(
            "IsUnchanged",
            typeof(bool),
            [typeof(object), typeof(object[])],
            typeof(UnchangedCheck),
            skipVisibility: true
        );
        var il = method.GetILGenerator();
        var differs = il.DefineLabel();
        var isSame = typeof(UnchangedCheck).GetMethod(nameof(IsSame), BindingFlags.NonPublic | BindingFlags.Static)!;
        foreach (var (i, property) in mapping.PropertyClosureIterator.Index().Where(indexed => !indexed.Item.BackRef))
        {
            var getter = property.GetGetter(mapping.MappedClass);
            if (getter is not IOptimizableGetter emitter || !IsComparable(persister.PropertyTypes[i]))
            {
                return null;
            }

            il.Emit(OpCodes.Ldarg_0);
            il.Emit(OpCodes.Castclass, mapping.MappedClass);
            emitter.Emit(il);
            il.Emit(OpCodes.Ldarg_1);
            il.Emit(OpCodes.Ldc_I4, i);
            il.Emit(OpCodes.Ldelem_Ref);
            il.Emit(
                OpCodes.Call,
                isSame.MakeGenericMethod(getter.ReturnType.IsValueType ? getter.ReturnType : typeof(object))
            );
            il.Emit(OpCodes.Brfalse, differs);
        }

        il.Emit(OpCodes.Ldc_I4_1);
        il.Emit(OpCodes.Ret);
        il.MarkLabel(differs);
        il.Emit(OpCodes.Ldc_I4_0);
        il.Emit(OpCodes.Ret);
        return method.CreateDelegate<Func<object, object?[], bool>>();
    }
}

/// <summary>The checks of one database, by class.</summary>
internal sealed class UnchangedChecks(MappingModel model)
{
    private readonly ConcurrentDictionary<IEntityPersister, UnchangedCheck> _byClass = new();

    public UnchangedCheck For(IEntityPersister persister) =>
        _byClass.GetOrAdd(
            persister,
            static (key, mappings) => new UnchangedCheck(key, mappings.Configuration.GetClassMapping(key.EntityName)),
            model
        );
}
