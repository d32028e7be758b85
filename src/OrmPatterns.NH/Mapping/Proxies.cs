using NHibernate.Engine;
using NHibernate.Intercept;
using NHibernate.Persister.Entity;
using NHibernate.Proxy;

namespace OrmPatterns.NH.Mapping;

internal static class Proxies
{
    /// <summary>The entity behind a proxy, which is loaded if need be. Anything else comes back as it is.</summary>
    public static object Unwrap(object value) =>
        value is INHibernateProxy proxy ? proxy.HibernateLazyInitializer.GetImplementation() : value;

    /// <summary>The mapped class of an object. One with lazy members is of a subclass that NHibernate has generated.</summary>
    public static Type MappedClassOf(Type actual) =>
        actual.IsAssignableTo(typeof(IFieldInterceptorAccessor)) ? actual.BaseType! : actual;

    /// <summary>The mapped class of an entity or of its proxy. Null for null.</summary>
    public static Type? ClassOf(object? entity) => entity is null ? null : MappedClassOf(Unwrap(entity).GetType());

    /// <summary>Unlike <c>GetEntityPersister</c> without a name, it knows an entity that has lazy members.</summary>
    public static IEntityPersister PersisterOf(this ISessionImplementor session, object entity) =>
        session.GetEntityPersister((entity as IFieldInterceptorAccessor)?.FieldInterceptor?.EntityName, entity);
}
