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

    private Func<object, object?[], bool>? _holds;
    private int _uses;

    public bool Holds(object entity, object?[] loaded)
    {
        if (_holds is null && ++_uses >= UsesBeforeEmitting)
        {
            _holds = Emit() ?? ((_, _) => false);
        }

        return _holds?.Invoke(entity, loaded) == true;
    }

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
        var code = method.GetILGenerator();
        var differs = code.DefineLabel();
        var isSame = typeof(UnchangedCheck).GetMethod(nameof(IsSame), BindingFlags.NonPublic | BindingFlags.Static)!;
        foreach (var (i, property) in mapping.PropertyClosureIterator.Index().Where(one => !one.Item.BackRef))
        {
            var getter = property.GetGetter(mapping.MappedClass);
            if (getter is not IOptimizableGetter emitter || !IsComparable(persister.PropertyTypes[i]))
            {
                return null;
            }

            code.Emit(OpCodes.Ldarg_0);
            code.Emit(OpCodes.Castclass, mapping.MappedClass);
            emitter.Emit(code);
            code.Emit(OpCodes.Ldarg_1);
            code.Emit(OpCodes.Ldc_I4, i);
            code.Emit(OpCodes.Ldelem_Ref);
            code.Emit(
                OpCodes.Call,
                isSame.MakeGenericMethod(getter.ReturnType.IsValueType ? getter.ReturnType : typeof(object))
            );
            code.Emit(OpCodes.Brfalse, differs);
        }

        code.Emit(OpCodes.Ldc_I4_1);
        code.Emit(OpCodes.Ret);
        code.MarkLabel(differs);
        code.Emit(OpCodes.Ldc_I4_0);
        code.Emit(OpCodes.Ret);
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
