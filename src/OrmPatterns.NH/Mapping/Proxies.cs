using NHibernate.Proxy;

namespace OrmPatterns.NH.Mapping;

internal static class Proxies
{
    /// <summary>The entity behind a proxy, which is loaded if need be. Anything else comes back as it is.</summary>
    public static object Unwrap(object value) =>
        value is INHibernateProxy proxy ? proxy.HibernateLazyInitializer.GetImplementation() : value;
}
