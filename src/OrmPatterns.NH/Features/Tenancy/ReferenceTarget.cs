using NHibernate.Engine;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Features.Tenancy;

/// <summary>What the columns of a reference hold: the id of an entity, or else the value of one of its unique members.</summary>
internal sealed record ReferenceTarget(string EntityName, string? UniqueMember)
{
    public EntityModel EntityIn(ISessionFactoryImplementor factory) => EntityModel.Find(factory, EntityName)!;

    /// <summary>The values that a reference to an entity stores. The entity's id or unique value may stand for it.</summary>
    public object?[] KeyOf(object value, ISessionFactoryImplementor factory)
    {
        var entity = EntityIn(factory);
        var isEntity = entity.Type.IsInstanceOfType(value);
        if (UniqueMember is null)
        {
            return isEntity ? entity.KeyOf(value) : entity.IdParts.Split(value);
        }

        var unique = isEntity ? entity.Persister.GetPropertyValue(Proxies.Unwrap(value), UniqueMember) : value;
        return new KeyParts(entity.Persister.GetPropertyType(UniqueMember), factory).Split(unique);
    }
}
