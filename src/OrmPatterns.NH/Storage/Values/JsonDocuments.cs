using System.Reflection;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using System.Text.Unicode;

namespace OrmPatterns.NH.Storage.Values;

/// <summary>How documents are written, and what is refused because it would not come back.</summary>
internal static class JsonDocuments
{
    private const int DefaultDepth = 64;

    /// <summary>Members keep their names, and letters of any script stay readable.</summary>
    public static JsonSerializerOptions Defaults { get; } =
        new()
        {
            Encoder = JavaScriptEncoder.Create(UnicodeRanges.All),
            TypeInfoResolver = new DefaultJsonTypeInfoResolver(),
        };

    /// <summary>The same options, changed so that all the state of an object is written and read back, or refused.</summary>
    public static JsonSerializerOptions Strict(JsonSerializerOptions options)
    {
        var strict = new JsonSerializerOptions(options)
        {
            TypeInfoResolver = (options.TypeInfoResolver ?? new DefaultJsonTypeInfoResolver())
                .WithAddedModifier(RefuseSubclasses)
                .WithAddedModifier(SetReadOnlyMembers),
            IncludeFields = true,

            // jsonb sorts the members, so "$type" may not come first, nor an object before a reference to it.
            AllowOutOfOrderMetadataProperties = true,
            ReferenceHandler = options.ReferenceHandler == ReferenceHandler.Preserve ? null : options.ReferenceHandler,
            MaxDepth = options.MaxDepth == 0 ? DefaultDepth : options.MaxDepth,
            WriteIndented = false,
        };
        strict.MakeReadOnly();
        return strict;
    }

    /// <summary>PostgreSQL cannot hold the character, and SQLite would end the text there.</summary>
    public static void RefuseNul(string json, string member)
    {
        for (var at = json.IndexOf('\\', StringComparison.Ordinal); at >= 0; at = json.IndexOf('\\', at + 2))
        {
            if (json.AsSpan(at).StartsWith("\\u0000", StringComparison.Ordinal))
            {
                throw new ValueRefusedException(
                    member,
                    "holds a NUL character, which database text cannot. Remove it."
                );
            }
        }
    }

    /// <summary>The serializer writes a property that has no public setter, and would then skip it when it reads.</summary>
    private static void SetReadOnlyMembers(JsonTypeInfo contract)
    {
        const BindingFlags Private = BindingFlags.Instance | BindingFlags.NonPublic;
        foreach (var property in contract.Properties)
        {
            if (
                property
                    is not {
                        Get: not null,
                        Set: null,
                        AssociatedParameter: null,
                        AttributeProvider: PropertyInfo member
                    }
                || (
                    property.ObjectCreationHandling
                    ?? contract.PreferredPropertyObjectCreationHandling
                    ?? contract.Options.PreferredObjectCreationHandling
                ) == JsonObjectCreationHandling.Populate
            )
            {
                continue;
            }

            if (member.SetMethod is not null)
            {
                property.Set = member.SetValue;
            }
            else if (member.DeclaringType!.GetField($"<{member.Name}>k__BackingField", Private) is { } field)
            {
                property.Set = field.SetValue;
            }
        }
    }

    private static void RefuseSubclasses(JsonTypeInfo contract)
    {
        if (
            contract
            is not {
                Kind: JsonTypeInfoKind.Object,
                PolymorphismOptions: null,
                Type: { IsSealed: false, IsValueType: false }
            }
        )
        {
            return;
        }

        var declared = contract.OnSerializing;
        contract.OnSerializing = value =>
        {
            if (value.GetType() != contract.Type)
            {
                throw new SubclassException(
                    $"holds a {value.GetType().Name}, which would be stored as a {contract.Type.Name}. Name it with [JsonDerivedType]."
                );
            }

            declared?.Invoke(value);
        };
    }

    /// <summary>Carries the refusal out of the serializer, which does not know the member.</summary>
    internal sealed class SubclassException(string reason) : Exception(reason);
}
