using System.Collections;
using System.Data;
using System.Data.Common;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Persister.Entity;
using NHibernate.Proxy;
using NHibernate.SqlTypes;
using NHibernate.Type;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>Splits a key, a component or a reference into the values of its columns, in the order of <see cref="PropertyPath.Leaves"/>.</summary>
internal sealed class KeyParts(IType type, ISessionFactoryImplementor factory)
{
    public static IEqualityComparer<object?[]> Comparer { get; } = new PartComparer();

    public IType[] Types => field ??= [.. TypesOf(type)];

    /// <summary>Splits a value without loading anything: of a reference it reads only the id.</summary>
    public object?[] Split(object? value)
    {
        var parts = new List<object?>(Types.Length);
        Split(type, value, parts);
        return [.. parts];
    }

    public KeyList ListOf(IEnumerable<object?[]> keys) => new(Types, [.. keys]);

    private static object? IdOf(IEntityPersister persister, object? entity) =>
        entity switch
        {
            null => null,
            INHibernateProxy proxy => proxy.HibernateLazyInitializer.Identifier,
            _ => persister.GetIdentifier(entity),
        };

    private IEnumerable<IType> TypesOf(IType mapping) =>
        mapping switch
        {
            EntityType reference => TypesOf(factory.GetIdentifierType(reference.GetAssociatedEntityName())),
            ComponentType component => component.Subtypes.SelectMany(TypesOf),
            CollectionType => [],
            _ => [mapping],
        };

    private void Split(IType mapping, object? value, List<object?> parts)
    {
        switch (mapping)
        {
            case EntityType reference:
                var persister = factory.GetEntityPersister(reference.GetAssociatedEntityName());
                Split(persister.IdentifierType, IdOf(persister, value), parts);
                break;
            case ComponentType component:
                for (var i = 0; i < component.Subtypes.Length; i++)
                {
                    Split(component.Subtypes[i], value is null ? null : component.GetPropertyValue(value, i), parts);
                }

                break;
            case not CollectionType:
                parts.Add(value);
                break;
        }
    }

    /// <summary>Compares keys part by part, and byte arrays by their content.</summary>
    private sealed class PartComparer : IEqualityComparer<object?[]>
    {
        public bool Equals(object?[]? x, object?[]? y)
        {
            var isSame = x!.Length == y!.Length;
            for (var i = 0; isSame && i < x.Length; i++)
            {
                isSame = x[i] is byte[] bytes
                    ? y[i] is byte[] others && bytes.AsSpan().SequenceEqual(others)
                    : Equals(x[i], y[i]);
            }

            return isSame;
        }

        public int GetHashCode(object?[] key)
        {
            var hash = default(HashCode);
            foreach (var part in key)
            {
                hash.Add(
                    part is byte[] bytes
                        ? StructuralComparisons.StructuralEqualityComparer.GetHashCode(bytes)
                        : part?.GetHashCode() ?? 0
                );
            }

            return hash.ToHashCode();
        }
    }
}

/// <summary>Keys that are split into parts, to be bound as one parameter.</summary>
internal sealed class KeyList(IType[] types, List<object?[]> keys)
{
    private BoundKeyList? _bound;

    public static IType ParameterType { get; } = new ListType();

    /// <summary>Each part of each key, as the query cache compares them.</summary>
    public IEnumerable<TypedValue> Values =>
        keys.SelectMany(key => key.Select((part, i) => new TypedValue(types[i], part, isList: false)))
            .Prepend(new TypedValue(NHibernateUtil.Int32, keys.Count, isList: false));

    /// <summary>Lets each part's own type bind it, so that enums and user types are stored as in their column.</summary>
    private BoundKeyList Bind(ManagedCommand command, ISessionImplementor session)
    {
        var columns = new object[types.Length][];
        var dbTypes = Array.ConvertAll(types, type => SingleDbTypeOf(type, session));
        using var scratch = command.CreateAnother();
        scratch.Parameters.Add(scratch.CreateParameter());
        for (var column = 0; column < types.Length; column++)
        {
            columns[column] = new object[keys.Count];
            for (var row = 0; row < keys.Count; row++)
            {
                types[column].NullSafeSet(scratch, keys[row][column], 0, session);
                columns[column][row] = scratch.Parameters[0].Value!;
            }
        }

        return new BoundKeyList(dbTypes, columns);
    }

    private static DbType SingleDbTypeOf(IType type, ISessionImplementor session)
    {
        if (type.SqlTypes(session.Factory) is not [var single])
        {
            throw new NotSupportedException(
                $"{type.Name} spans several columns, so a list of its values cannot be searched for."
            );
        }

        return single.DbType;
    }

    private sealed class ListType() : ImmutableType(new SqlType(DbType.String))
    {
        public override string Name => nameof(KeyList);

        public override Type ReturnedClass => typeof(KeyList);

        public override void Set(DbCommand cmd, object value, int index, ISessionImplementor session)
        {
            var list = (KeyList)value;
            list._bound ??= list.Bind((ManagedCommand)cmd, session);
            cmd.Parameters[index].Value = list._bound;
        }

        public override object Get(DbDataReader rs, int index, ISessionImplementor session) =>
            throw new NotSupportedException("A key list is only sent.");
    }
}
