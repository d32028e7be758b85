using System.Xml;
using NHibernate.Cfg;

namespace OrmPatterns.NH.Hosting;

/// <summary>Has another core generate NHibernate's XML serializer, which is slow, while this one runs the Fluent maps.</summary>
internal static class WarmUp
{
    private static readonly Lazy<Task> Started = new(() =>
        Task.Run(() =>
        {
            var document = new XmlDocument();
            document.AppendChild(document.CreateElement("hibernate-mapping", "urn:nhibernate-mapping-2.2"));
            _ = new NamedXmlDocument("empty", document);
        })
    );

    public static void Start() => _ = Started.Value;
}
