using System.Text.Json.Nodes;
using System.Text.Json.Serialization.Metadata;
using NHibernate;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Verification;

/// <summary>Makes a value for a JSON member by writing a document and reading it, so that constructors and converters apply.</summary>
internal static class SampleDocument
{
    // A type may hold itself.
    private const int MaxDepth = 3;

    /// <summary>Null for a type that refuses the sample, which only the application can make.</summary>
    public static object? For(JsonType type, int number)
    {
        try
        {
            return NodeOf(type, number, depth: 0) is { } document ? type.Read(document.ToJsonString()) : null;
        }
        catch (Exception failure) when (failure is DatabaseException or ArgumentException)
        {
            return null;
        }
    }

    private static JsonNode? NodeOf(JsonType type, int number, int depth)
    {
        var contract = type.Contract;
        if (contract.Kind == JsonTypeInfoKind.None)
        {
            var value = SampleValues.For(contract.Type, NHibernateUtil.String, column: null, number, isUnique: false);
            return value is null ? null : JsonNode.Parse(type.Write(value));
        }

        if (depth > MaxDepth || contract.Type is { IsAbstract: true, IsInterface: false })
        {
            return null;
        }

        if (contract.Kind == JsonTypeInfoKind.Object)
        {
            return ObjectOf(type, number, depth);
        }

        var item = NodeOf(type.Part(contract.ElementType!), number, depth + 1);
        if (contract.Kind == JsonTypeInfoKind.Enumerable)
        {
            return item is null ? [] : new JsonArray(item);
        }

        var key = NodeOf(type.Part(contract.KeyType!), number, depth + 1);
        return key is null || item is null ? [] : new JsonObject { [key.ToString()] = item };
    }

    private static JsonObject ObjectOf(JsonType type, int number, int depth)
    {
        var document = new JsonObject();
        foreach (var property in type.Contract.Properties)
        {
            var member = JsonMember.Find(
                type,
                (property.AttributeProvider as System.Reflection.MemberInfo)?.Name ?? ""
            );
            if (member is not null && NodeOf(member.Type, number, depth + 1) is { } value)
            {
                document[member.Name] = value;
            }
        }

        return document;
    }
}
