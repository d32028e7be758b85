using System.Data.Common;
using System.Globalization;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization.Metadata;
using NHibernate.Engine;
using NHibernate.SqlTypes;
using NHibernate.Type;

namespace OrmPatterns.NH.Storage.Values;

/// <summary>Stores a value as a JSON document. Two values are equal if their documents are, so a change inside one is noticed.</summary>
internal class JsonType(Type type) : MutableType(new JsonSqlType())
{
    private string _member = type.Name;

    public JsonSerializerOptions Options { get; private set; } = JsonDocuments.Defaults;

    public override string Name => "Json";

    public override Type ReturnedClass => type;

    public JsonTypeInfo Contract => Options.GetTypeInfo(PlainType);

    public bool IsList => Contract.Kind == JsonTypeInfoKind.Enumerable;

    /// <summary>False where a converter of the application's may write the value in any way.</summary>
    public bool IsWrittenAsUsual =>
        Contract.Converter.GetType().Assembly == typeof(JsonSerializer).Assembly
        && !(EnumNames is not null && PlainType.IsDefined(typeof(FlagsAttribute), inherit: false));

    /// <summary>For an enum that is written by name: the number of each name.</summary>
    public Dictionary<string, long>? EnumNames
    {
        get
        {
            var members = PlainType.IsEnum ? Enum.GetValues(PlainType).Cast<object>().Distinct().ToList() : [];
            if (members.Count == 0 || !Write(members[0]).StartsWith('"'))
            {
                return null;
            }

            return members.ToDictionary(
                member => JsonSerializer.Deserialize<string>(Write(member))!,
                member => Convert.ToInt64(member, CultureInfo.InvariantCulture)
            );
        }
    }

    private Type PlainType => Nullable.GetUnderlyingType(type) ?? type;

    public void Configure(string member, JsonSerializerOptions options)
    {
        _member = member;
        Options = options;
    }

    /// <summary>The type of a part of the document.</summary>
    public JsonType Part(Type part) => new(part) { _member = _member, Options = Options };

    /// <summary>For a member whose attributes change how it is written.</summary>
    public JsonType With(Action<JsonSerializerOptions> change)
    {
        var options = new JsonSerializerOptions(Options);
        change(options);
        return new JsonType(type) { _member = _member, Options = options };
    }

    public string Write(object value)
    {
        try
        {
            var text = JsonSerializer.Serialize(value, type, Options);
            JsonDocuments.RefuseNul(text, _member);
            return text;
        }
        catch (JsonDocuments.SubclassException failure)
        {
            throw new ValueRefusedException(_member, failure.Message);
        }
        catch (JsonException)
        {
            throw new ValueRefusedException(
                _member,
                $"has a cycle, or more than {Options.MaxDepth} levels. Keep ids in place of objects that refer to each other."
            );
        }
        catch (Exception failure)
            when (failure is NotSupportedException or ArgumentException or InvalidOperationException)
        {
            throw new ValueRefusedException(
                _member,
                "holds a value that JSON cannot, such as NaN or a type without a converter. Remove it, or give the options a converter."
            );
        }
    }

    public object? Read(string text)
    {
        try
        {
            return JsonSerializer.Deserialize(text, type, Options);
        }
        catch (Exception failure) when (failure is not OutOfMemoryException)
        {
            // A constructor or a setter may throw anything.
            throw new DatabaseException(
                $"{_member} cannot be read: its stored JSON does not fit {type.Name}. Correct the document or the type; the inner exception says where.",
                failure
            );
        }
    }

    public override object? Get(DbDataReader rs, int index, ISessionImplementor session) =>
        Read(
            rs[index] switch
            {
                string text => text,
                byte[] bytes => Encoding.UTF8.GetString(bytes),
                var number => Convert.ToString(number, CultureInfo.InvariantCulture)!,
            }
        );

    public override void Set(DbCommand cmd, object value, int index, ISessionImplementor session)
    {
        var text = Write(value);
        if (!ComesBack(text))
        {
            throw new ValueRefusedException(
                _member,
                "would load differently from how it is saved. Give each stored member a setter, and let the options leave out no value that has an initializer."
            );
        }

        cmd.Parameters[index].Value = text;
    }

    public override object? DeepCopyNotNull(object value) => Read(Write(value));

    public override bool IsEqual(object x, object y) =>
        ReferenceEquals(x, y) || (x is not null && y is not null && Write(x) == Write(y));

    public override int GetHashCode(object x) => Write(x).GetHashCode(StringComparison.Ordinal);

    public override object? Disassemble(object value, ISessionImplementor session, object owner) =>
        value is null ? null : Write(value);

    // NHibernate also passes the object itself, when it fetches a lazy member of a loaded entity.
    public override object? Assemble(object cached, ISessionImplementor session, object owner) =>
        cached is string text ? Read(text) : cached;

    public override Task<object?> DisassembleAsync(
        object value,
        ISessionImplementor session,
        object owner,
        CancellationToken cancellationToken
    ) => Task.FromResult(Disassemble(value, session, owner));

    public override Task<object?> AssembleAsync(
        object cached,
        ISessionImplementor session,
        object owner,
        CancellationToken cancellationToken
    ) => Task.FromResult(Assemble(cached, session, owner));

    public override string ToLoggableString(object value, ISessionFactoryImplementor factory) => type.Name;

    // NHibernate takes all types of one name for equal, and the parts of a document have different classes.
    public override bool Equals(object? obj) =>
        obj is JsonType other && other.ReturnedClass == type && other.Options == Options;

    public override int GetHashCode() => type.GetHashCode();

    // A dictionary may list its entries in another order.
    private bool ComesBack(string text)
    {
        var again = Read(text) is { } loaded ? Write(loaded) : "null";
        var deep = new JsonDocumentOptions { MaxDepth = Options.MaxDepth };
        return again == text
            || JsonNode.DeepEquals(
                JsonNode.Parse(text, documentOptions: deep),
                JsonNode.Parse(again, documentOptions: deep)
            );
    }
}

/// <summary>Lets a dialect tell a document from other text.</summary>
internal sealed class JsonSqlType : StringClobSqlType;

/// <summary>The type as a map names it.</summary>
internal sealed class JsonType<T>() : JsonType(typeof(T));
