using System.Collections;
using NHibernate.Engine;
using NHibernate.Persister.Entity;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Bulk;

/// <summary>Makes the rows of entities that are written past the session.</summary>
internal static class BulkRows
{
    /// <summary>The values of the entity's members, with a first version where it has none.</summary>
    public static object?[] ValuesOf(
        object entity,
        AbstractEntityPersister persister,
        ISessionImplementor session,
        string method
    )
    {
        var values = persister.GetPropertyValues(entity);
        if (FindUnsavedMember(persister.PropertyNames, persister.PropertyTypes, values) is { } member)
        {
            throw new ArgumentException(
                $"{Names.Short(persister.EntityName)}.{member} is not empty, and {method} cascades to nothing. Insert those separately, or use AddAsync."
            );
        }

        var version = persister.VersionProperty;
        if (
            persister.IsVersioned
            && Versioning.SeedVersion(
                values,
                version,
                persister.VersionType,
                persister.IsUnsavedVersion(values[version]),
                session
            )
        )
        {
            persister.SetPropertyValue(entity, version, values[version]);
        }

        return values;
    }

    /// <summary>The member, if any, whose value only a cascade would save.</summary>
    private static string? FindUnsavedMember(string[] names, IType[] types, object?[] values)
    {
        for (var i = 0; i < types.Length; i++)
        {
            if (types[i] is NullableType)
            {
                continue;
            }

            var name = (types[i], values[i]) switch
            {
                (CollectionType, IEnumerable items) when items.Cast<object>().Any() => names[i],
                (OneToOneType { IsNullable: true }, not null) => names[i],
                (ComponentType parts, { } value) => FindUnsavedMember(
                    parts.PropertyNames,
                    parts.Subtypes,
                    parts.GetPropertyValues(value)
                ),
                _ => null,
            };
            if (name is not null)
            {
                return name;
            }
        }

        return null;
    }

    /// <summary>The source may fill the same array again before the batch is sent.</summary>
    public static Request CopyByteArrays(Request row)
    {
        foreach (ref var argument in row.Arguments.AsSpan())
        {
            if (argument.Value is byte[] bytes)
            {
                argument = argument with { Value = bytes.Clone() };
            }
        }

        return row;
    }
}
