using System.Reflection;
using System.Text.Json.Serialization.Metadata;

namespace OrmPatterns.NH.Storage.Values;

/// <summary>A member of an object in a JSON document, as the serializer writes it.</summary>
/// <param name="Member">The member in .NET.</param>
/// <param name="Name">Its name in the document.</param>
/// <param name="Type">Reads its value.</param>
/// <param name="Default">The JSON of what the member is when the document lacks it, unless that is null.</param>
internal sealed record JsonMember(MemberInfo Member, string Name, JsonType Type, string? Default)
{
    public object? Get(object owner) =>
        Member is PropertyInfo property ? property.GetValue(owner) : ((FieldInfo)Member).GetValue(owner);

    /// <summary>Null for a member that the document does not store.</summary>
    public static JsonMember? Find(JsonType owner, string name)
    {
        var contract = owner.Contract;
        var property = contract.Properties.FirstOrDefault(one =>
            one.Get is not null && (one.AttributeProvider as MemberInfo)?.Name == name
        );
        if (property is null || property.IsExtensionData)
        {
            return null;
        }

        // Loading computes such a member again, whatever the document says.
        var isComputed =
            property is { Set: null, AssociatedParameter: null, AttributeProvider: PropertyInfo { CanWrite: false } }
            && owner.Options.GetTypeInfo(property.PropertyType).Kind == JsonTypeInfoKind.None;
        if (isComputed)
        {
            return null;
        }

        var type = owner.Part(property.PropertyType);
        if (property.CustomConverter is { } converter)
        {
            type = type.With(options => options.Converters.Insert(0, converter));
        }

        if ((property.NumberHandling ?? contract.NumberHandling) is { } numbers)
        {
            type = type.With(options => options.NumberHandling = numbers);
        }

        return new JsonMember(
            (MemberInfo)property.AttributeProvider!,
            property.Name,
            type,
            DefaultOf(owner, property, type)
        );
    }

    /// <summary>Reads an empty object twice, since an initializer such as a new Guid gives no default that SQL could state.</summary>
    private static string? DefaultOf(JsonType owner, JsonPropertyInfo property, JsonType type)
    {
        var first = InEmptyObject();
        return first == InEmptyObject() ? first : null;

        string? InEmptyObject()
        {
            try
            {
                var hasRequired = owner.Contract.Properties.Any(other => other.IsRequired);
                var empty = hasRequired ? owner.Contract.CreateObject?.Invoke() : owner.Read("{}");
                return empty is not null && property.Get!(empty) is { } value ? type.Write(value) : null;
            }
            catch (Exception failure) when (failure is not OutOfMemoryException)
            {
                // The type checks its arguments, so no document lacks them.
                return null;
            }
        }
    }
}
