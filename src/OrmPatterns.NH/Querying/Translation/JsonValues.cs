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
            return scope.Item(
                Call(syntax.Entry(Operand, "{1}"), member.Type, scope.Document(owner), Sql.Text(member.Name)),
                member.Type,
                label
            );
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
        var value = type.Part(type.Contract.ElementType!);
        var item = Call(
            scope.Context.Syntax.Json.Entry(Operand, "{1}"),
            value,
            scope.Document(owner),
            scope.ToSql(key)
        );
        return scope.Item(item, value, $"{owner.Description}[…]");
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
        Expression element = scope.Item(value, itemType, $"{owner.Description}[…]");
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

    private static ValueNode Item(this Scope scope, SqlExpression item, JsonType type, string label)
    {
        var text = Call(scope.Context.Syntax.Json.ScalarOfItem(Operand), TypeMappings.String, item);
        return scope.Scalar(text, type) is { } scalar
            ? new ValueNode(scalar, type.ReturnedClass, label)
            : Part(item, type, label);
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
                text
            ),
            ValueKind.TimeOfDay => Call(
                rules.Normalize(Operand, ValueKind.TimeOfDay, new TimeTextFormat(0)),
                mapping,
                text
            ),
            _ => null,
        };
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
