using System.Globalization;
using System.Linq.Expressions;
using System.Text.Json.Serialization.Metadata;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>Reads the members, entries and elements of JSON documents. A part that is itself an object or a list stays JSON.</summary>
internal static class JsonValues
{
    private const string Operand = "{0}";

    /// <summary>Null for a node that is no document, and no part of one.</summary>
    public static JsonType? TypeOf(Expression node) => (node as ValueNode)?.Value.TypeMapping as JsonType;

    public static bool IsSequence(Expression node) =>
        TypeOf(node)?.Contract.Kind is JsonTypeInfoKind.Enumerable or JsonTypeInfoKind.Dictionary;

    /// <summary>Null for a member that the document does not store.</summary>
    public static Expression? ReadJsonMember(this Scope scope, ValueNode owner, string name)
    {
        if (JsonMember.Find(TypeOf(owner)!, name) is not { } member)
        {
            return null;
        }

        var label = $"{owner.Description}.{name}";
        var syntax = scope.Context.Syntax.Json;
        if (syntax.Member(Operand, member.Name, member.Default) is not { } template)
        {
            return scope.Entry(owner, Sql.Text(member.Name), member.Type, label);
        }

        var json = Call(template, member.Type, scope.Document(owner));
        if (scope.Scalar(Call(syntax.Scalar(Operand), TypeMappings.String, json), member.Type) is not { } scalar)
        {
            return Part(json, member.Type, label);
        }

        return new ValueNode(scalar, member.Type.ReturnedClass, label) { AsResult = json };
    }

    /// <summary>A key that the dictionary lacks gives null. Null where the owner is no dictionary.</summary>
    public static Expression? ReadJsonEntry(this Scope scope, ValueNode owner, Expression key)
    {
        var type = TypeOf(owner)!;
        if (type.Contract.Kind != JsonTypeInfoKind.Dictionary)
        {
            return null;
        }

        scope.RequireTextKeys(owner);
        return scope.Entry(owner, scope.ToSql(key), type.Part(type.Contract.ElementType!), $"{owner.Description}[…]");
    }

    public static SequenceQuery JsonItemsOf(this Scope scope, ValueNode owner)
    {
        var type = TypeOf(owner)!;
        var isDictionary = type.Contract.Kind == JsonTypeInfoKind.Dictionary;
        var alias = scope.Context.Names.Alias("json");
        var document = new SqlSelect
        {
            Projection =
            [
                new SqlProjection("document", Call(JsonSyntax.WithoutNull(Operand), type, scope.Document(owner))),
            ],
        };
        var select = new SelectBuilder();
        select.Add(alias, () => new SqlJoin(new SqlJsonItems(alias, document, isDictionary)));

        var itemType = type.Part(type.Contract.ElementType!);
        var key = new SqlColumn(
            alias,
            $"{alias}.key",
            isDictionary ? TypeMappings.String : TypeMappings.Int64,
            IsNullable: false
        )
        {
            Name = "key",
        };
        var value = new SqlColumn(alias, $"{alias}.value", itemType, IsNullable: true) { Name = "value" };
        var kind = new SqlColumn(alias, $"{alias}.type", TypeMappings.String, IsNullable: false) { Name = "type" };
        SqlExpression json = scope.Context.Syntax.Json.ItemAsJson(Operand, "{1}") is { } template
            ? Call(template, itemType, value, kind)
            : value;
        Expression element = scope.Item(value, json, itemType, $"{owner.Description}[…]");
        if (isDictionary)
        {
            scope.RequireTextKeys(owner);
            var entry = typeof(KeyValuePair<,>).MakeGenericType(typeof(string), itemType.ReturnedClass);
            element = Expression.New(entry.GetConstructors()[0], new ValueNode(key, typeof(string), "Key"), element);
        }

        return new SequenceQuery(select, element)
        {
            Identity = [key],
            Order = [new SqlOrdering(key)],
            IsOrderImplicit = true,
        };
    }

    public static SqlExpression IsJsonNull(this Scope scope, ValueNode value) =>
        Sql.IsNull(Call(JsonSyntax.WithoutNull(Operand), value.Value.TypeMapping, scope.Document(value)));

    /// <summary>Tests the class of an object by its discriminator. Null unless the document can hold subclasses there.</summary>
    public static SqlExpression? IsJsonInstance(this Scope scope, ValueNode value, Func<Type?, bool> matches)
    {
        if (TypeOf(value) is not { Contract.PolymorphismOptions: { } classes } type)
        {
            return null;
        }

        var syntax = scope.Context.Syntax.Json;
        var entry = Call(
            syntax.Entry(Operand, "{1}"),
            type,
            scope.Document(value),
            Sql.Text(classes.TypeDiscriminatorPropertyName)
        );
        var name = Call($"cast({syntax.ScalarOfItem(Operand)} as text)", TypeMappings.String, entry);
        var isNamed = classes
            .DerivedTypes.Where(derived => derived.TypeDiscriminator is not null && matches(derived.DerivedType))
            .Select(derived =>
                Sql.Equal(name, Sql.Text(Convert.ToString(derived.TypeDiscriminator, CultureInfo.InvariantCulture)!))
            );
        var isBase = matches(type.ReturnedClass)
            ? Sql.And(Sql.Not(scope.IsJsonNull(value)), Sql.IsNull(name))
            : Sql.False;
        return Sql.Or([.. isNamed, isBase]);
    }

    /// <summary>The object as one of its subclasses. It is null where it is of another.</summary>
    public static ValueNode CastJson(this Scope scope, ValueNode value, Type subclass)
    {
        var onlyIfInstance = Sql.OnlyIf(scope.IsInstance(value, subclass), scope.Document(value));
        return Part(onlyIfInstance, TypeOf(value)!.Part(subclass), value.Description);
    }

    public static Exception RefuseJson(this Scope scope, Expression node) =>
        scope.Context.Refuse(
            node,
            "It is stored as JSON that the database cannot compare or compute with as C# does. Use its plain members, or compute in the last Select."
        );

    /// <summary>Any part can be missing, whatever the type of its member.</summary>
    private static SqlCall Call(string template, IType type, params SqlExpression[] operands) =>
        new(template, type, IsNullable: true) { Operands = [.. operands] };

    private static ValueNode Part(SqlExpression json, JsonType type, string label) =>
        new(Call(JsonSyntax.WithoutNull(Operand), type, json), type.ReturnedClass, label);

    private static SqlExpression Document(this Scope scope, ValueNode owner) =>
        owner.Value is SqlCall
            ? owner.Value
            : Call(scope.Context.Syntax.Json.Document(Operand), owner.Value.TypeMapping, owner.Value) with
            {
                TakesStoredFormats = true,
            };

    private static ValueNode Entry(this Scope scope, ValueNode owner, SqlExpression key, JsonType type, string label)
    {
        var syntax = scope.Context.Syntax.Json;
        var item = Call(syntax.Entry(Operand, "{1}"), type, scope.Document(owner), key);
        var json = Call(syntax.EntryAsJson(Operand, "{1}"), type, scope.Document(owner), key);
        return scope.Item(item, json, type, label);
    }

    private static ValueNode Item(this Scope scope, SqlExpression item, SqlExpression json, JsonType type, string label)
    {
        var text = Call(scope.Context.Syntax.Json.ScalarOfItem(Operand), TypeMappings.String, item);
        return scope.Scalar(text, type) is { } scalar
            ? new ValueNode(scalar, type.ReturnedClass, label) { AsResult = json }
            : Part(json, type, label);
    }

    /// <summary>The value as a column of its type would give it. Null for a type that SQL cannot compare.</summary>
    private static SqlExpression? Scalar(this Scope scope, SqlExpression text, JsonType json)
    {
        var type = QueryCalls.UnwrapNullable(json.ReturnedClass);
        if (!json.IsWrittenAsUsual || TypeMappings.For(type) is not { } mapping)
        {
            return null;
        }

        if (json.EnumNames is { } names)
        {
            return names
                .Reverse()
                .Aggregate(Sql.Null(mapping), (others, name) =>
                    Sql.Case(
                        Sql.Compare(Comparator.Equal, text, Sql.Text(name.Key)),
                        Sql.Number(name.Value).As(mapping),
                        others
                    )
                );
        }

        if (JsonSyntax.Cast(Operand, type) is { } cast)
        {
            var number = Call(cast, mapping, text);
            return type == typeof(float) ? scope.Context.Call(SqlFunction.ToSingle, mapping, number) : number;
        }

        var rules = scope.Context.Catalog.Database.Values;
        return TypeMappings.KindOf(mapping) switch
        {
            ValueKind.Text when type == typeof(string) || type == typeof(char) => text.As(mapping),
            ValueKind.Guid => Call(
                rules.Normalize(Operand, ValueKind.Guid, new GuidTextFormat("D", UpperCase: false)),
                mapping,
                text
            ),
            ValueKind.Timestamp => Call(
                rules.Normalize(Operand, ValueKind.Timestamp, TimestampTextFormat.Plain),
                mapping,
                TimeText()
            ),
            ValueKind.TimeOfDay => Call(
                rules.Normalize(Operand, ValueKind.TimeOfDay, new TimeTextFormat(0)),
                mapping,
                TimeText()
            ),
            _ => null,
        };

        SqlExpression TimeText() => Call(scope.Context.Syntax.Json.Time(Operand), TypeMappings.String, text);
    }

    private static void RequireTextKeys(this Scope scope, ValueNode dictionary)
    {
        var type = TypeOf(dictionary)!;
        if (type.Contract.KeyType != typeof(string) || type.Options.DictionaryKeyPolicy is not null)
        {
            throw scope.Context.Refuse(
                dictionary,
                "Only a JSON dictionary with text keys that are stored unchanged can be searched."
            );
        }
    }
}
