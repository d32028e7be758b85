using System.Globalization;
using System.Linq.Expressions;
using System.Text.RegularExpressions;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>The members of <see cref="string"/>, and <c>ToString</c>.</summary>
internal static class TextFunctions
{
    private static readonly string WhiteSpace = string.Concat(
        Enumerable.Range(0, char.MaxValue).Select(code => (char)code).Where(char.IsWhiteSpace)
    );

    /// <summary>The text in upper case. Null stays null.</summary>
    public static Expression Upper(Expression text) =>
        Expression.Call(typeof(QueryMarkers), nameof(QueryMarkers.Upper), null, text);

    public static SqlExpression Digits(SqlExpression integer) =>
        Sql.Call("cast({0} as text)", TypeMappings.String, integer);

    /// <summary>Whether an argument, a <see cref="StringComparison"/> or a flag, says to ignore case.</summary>
    public static bool IgnoresCase(this Scope scope, Expression option) =>
        scope.Context.Assume(option) switch
        {
            bool ignoresCase => ignoresCase,
            StringComparison comparison => comparison
                is StringComparison.OrdinalIgnoreCase
                    or StringComparison.InvariantCultureIgnoreCase
                    or StringComparison.CurrentCultureIgnoreCase,
            _ => throw scope.Context.Refuse(option, "Pass a StringComparison, or nothing."),
        };

    /// <summary>
    /// Calls the dialect's <c>upper</c> or <c>lower</c>, which unlike SQLite's own knows more than ASCII.
    /// </summary>
    public static SqlExpression ChangeCase(this Scope scope, string function, SqlExpression text) =>
        Sql.Call(scope.TemplateOf(function, ["{0}"]), TypeMappings.String, text);

    public static SqlExpression? TranslateTextMember(this Scope scope, MemberExpression access) =>
        access.Member.DeclaringType == typeof(string)
            ? Sql.Call("length({0})", TypeMappings.Int32, scope.ToSql(access.Expression!))
            : null;

    /// <summary>As <c>+</c> in C#, for which null is empty.</summary>
    public static SqlExpression Concatenate(this Scope scope, IEnumerable<Expression> parts)
    {
        var texts = parts.Select(part => Sql.Coalesce(scope.TextOf(part), Sql.Text(""))).DefaultIfEmpty(Sql.Text(""));
        return texts.Aggregate((left, right) => Sql.Call("{0} || {1}", TypeMappings.String, left, right));
    }

    public static SqlExpression? TranslateTextCall(this Scope scope, MethodCallExpression call)
    {
        if (
            call is { Method.Name: nameof(ToString), Object: { } owner }
            && call.Arguments.All(argument => argument.Type.IsAssignableTo(typeof(IFormatProvider)))
        )
        {
            return Nullable.GetUnderlyingType(owner.Type) is null ? scope.TextOf(owner) : scope.Concatenate([owner]);
        }

        // NHibernate treats any class named SqlMethods as its own, so the compiler does too.
        if (call is { Method: { Name: "Like", DeclaringType.Name: "SqlMethods" }, Arguments.Count: 2 or 3 })
        {
            var template = call.Arguments.Count == 2 ? "{0} like {1}" : "{0} like {1} escape {2}";
            return Sql.Predicate(template, [.. call.Arguments.Select(scope.TextOf)]);
        }

        if (
            call is { Method.Name: "ToUpper" or "ToUpperInvariant" or "ToLower" or "ToLowerInvariant" }
            && (call.Type == typeof(char) || call.Method.DeclaringType == typeof(string))
        )
        {
            var function = call.Method.Name.StartsWith("ToUpper", StringComparison.Ordinal) ? "upper" : "lower";
            return scope.ChangeCase(function, scope.ToSql(call.Object ?? call.Arguments[0])).As(call.Type);
        }

        if (call.Method.DeclaringType == typeof(Enumerable) && call.Arguments[0].Type == typeof(string))
        {
            return scope.TranslateCharacters(call);
        }

        if (call.Method.DeclaringType != typeof(string))
        {
            return null;
        }

        if (call.Object is null)
        {
            return scope.TranslateStatic(call);
        }

        return scope.TranslateSearch(call) ?? scope.TranslateEdit(call);
    }

    /// <summary>What <c>ToString</c> gives in the invariant culture, or null for null.</summary>
    private static SqlExpression TextOf(this Scope scope, Expression node)
    {
        var bare = scope.StripConversions(node);
        var type = QueryCalls.UnwrapNullable(bare.Type);
        if (bare.IsEvaluable() && type != typeof(string))
        {
            var text = scope.Context.ValueOf(bare).Map(value => value?.ToString());
            return scope.Context.IsNull(bare)
                ? Sql.Null(TypeMappings.String)
                : new SqlParameter(text, TypeMappings.String);
        }

        var value = scope.ToSql(bare);
        return Type.GetTypeCode(type) switch
        {
            _ when type.IsEnum => scope.NameOf(value, type),
            _ when type == typeof(Guid) => scope.Context.Call(SqlFunction.GuidAsText, TypeMappings.String, value),
            _ when Numbers.IsInteger(type) => Digits(value),
            _ when Numbers.IsNumber(type) => scope.Context.Call(SqlFunction.FractionAsText, TypeMappings.String, value),
            TypeCode.String => value,
            TypeCode.Char => value.As(TypeMappings.String),
            TypeCode.Boolean => Sql.OnlyIf(
                Sql.IsNotNull(value),
                Sql.Case(Sql.AsCondition(value), Sql.Text(bool.TrueString), Sql.Text(bool.FalseString))
            ),
            TypeCode.Object when value.IsNullLiteral() || TypeMappings.KindOf(value.TypeMapping) == ValueKind.Text =>
                value.As(TypeMappings.String),
            _ => throw scope.Context.Refuse(
                bare,
                $"The database cannot format a {type.Name} as .NET does. Compare the value itself, or format it in the last Select."
            ),
        };
    }

    private static SqlExpression? TranslateStatic(this Scope scope, MethodCallExpression call)
    {
        var arguments = call
            .Arguments.SelectMany(argument =>
                argument is NewArrayExpression array ? array.Expressions.AsEnumerable() : [argument]
            )
            .ToList();
        var hasList = arguments.Exists(argument => QueryCalls.TryElementOf(argument.Type) is not null);
        switch (call.Method.Name)
        {
            case nameof(string.IsNullOrEmpty):
                var text = scope.ToSql(arguments[0]);
                return Sql.Or(Sql.IsNull(text), Sql.Compare(Comparator.Equal, text, Sql.Text("")));
            case nameof(string.IsNullOrWhiteSpace):
                var untrimmed = scope.ToSql(arguments[0]);
                var trimmed = scope.Context.Call(
                    SqlFunction.Trim,
                    TypeMappings.String,
                    untrimmed,
                    scope.TextOf(Expression.Constant(WhiteSpace))
                );
                return Sql.Or(Sql.IsNull(untrimmed), Sql.Compare(Comparator.Equal, trimmed, Sql.Text("")));
            case nameof(string.Concat) when !hasList:
                return scope.Concatenate(arguments);
            case nameof(string.Join) when !hasList && call.Arguments.Count == 2:
                var separator = arguments[0];
                var separatedParts = arguments.Skip(1).SelectMany(part => new[] { separator, part });
                return scope.Concatenate(separatedParts.Skip(1));
            case nameof(string.Format) when !hasList && arguments[0].Type == typeof(string):
                return scope.Format((string)scope.Context.Assume(arguments[0])!, arguments[1..]);
            default:
                return null;
        }
    }

    /// <summary>An interpolated string. Null if a hole has a format or a width.</summary>
    private static SqlExpression? Format(this Scope scope, string format, List<Expression> values)
    {
        var parts = new List<Expression>();
        foreach (var piece in Regex.Split(format, @"(\{\{|\}\}|\{[^{}]*\})").Where(piece => piece.Length > 0))
        {
            if (piece is not ['{', .., '}'])
            {
                parts.Add(Expression.Constant(piece is "{{" or "}}" ? piece[..1] : piece));
            }
            else if (int.TryParse(piece[1..^1], NumberStyles.None, CultureInfo.InvariantCulture, out var index))
            {
                parts.Add(values[index]);
            }
            else
            {
                return null;
            }
        }

        return scope.Concatenate(parts);
    }

    private static SqlExpression? TranslateSearch(this Scope scope, MethodCallExpression call)
    {
        if (
            call.Method.Name
            is not (
                nameof(string.Contains)
                or nameof(string.StartsWith)
                or nameof(string.EndsWith)
                or nameof(string.IndexOf)
            )
        )
        {
            return null;
        }

        var option = call.Arguments.Skip(1).FirstOrDefault(argument => argument.Type != typeof(int));
        var ignoresCase = option is not null && scope.IgnoresCase(option);
        var text = Fold(scope.ToSql(call.Object!));
        var part = Fold(scope.TextOf(call.Arguments[0]));
        if (call.Method.Name != nameof(string.IndexOf))
        {
            return Sql.Predicate(scope.Context.Syntax.Template(Enum.Parse<SqlFunction>(call.Method.Name)), text, part);
        }

        var range = call
            .Arguments.Skip(1)
            .Where(argument => argument.Type == typeof(int))
            .Select(argument => scope.ToSql(argument))
            .ToList();
        if (range is not [var start, .. var count])
        {
            return scope.Context.Call(SqlFunction.IndexOf, TypeMappings.Int32, text, part);
        }

        var found = scope.Context.Call(
            SqlFunction.IndexOf,
            TypeMappings.Int32,
            Substring(text, start, count.FirstOrDefault()),
            part
        );
        return Sql.Case(
            Sql.Compare(Comparator.Less, found, Sql.Number(0)),
            Sql.Number(-1),
            Sql.Call("{0} + {1}", TypeMappings.Int32, found, start)
        );

        SqlExpression Fold(SqlExpression value) => ignoresCase ? scope.ChangeCase("upper", value) : value;
    }

    private static SqlExpression? TranslateEdit(this Scope scope, MethodCallExpression call)
    {
        if (call.Method.Name.StartsWith(nameof(string.Trim), StringComparison.Ordinal))
        {
            return scope.Trim(call);
        }

        var text = scope.ToSql(call.Object!);
        return (call.Method.Name, call.Arguments) switch
        {
            (nameof(string.Substring), [var start]) => Substring(text, scope.ToSql(start), length: null),
            (nameof(string.Substring), [var start, var length]) => Substring(
                text,
                scope.ToSql(start),
                scope.ToSql(length)
            ),
            ("get_Chars", [var index]) => Substring(text, scope.ToSql(index), Sql.Number(1)).As(typeof(char)),
            (nameof(string.Remove), [var start]) => Substring(text, Sql.Number(0), scope.ToSql(start)),
            (nameof(string.Replace), [var old, var replacement]) => Sql.Call(
                "replace({0}, {1}, {2})",
                TypeMappings.String,
                text,
                scope.TextOf(old),
                scope.Concatenate([replacement])
            ),
            _ => null,
        };
    }

    /// <summary>A text as a sequence of characters.</summary>
    private static SqlExpression? TranslateCharacters(this Scope scope, MethodCallExpression call)
    {
        var text = scope.ToSql(call.Arguments[0]);
        var length = Sql.Call("length({0})", TypeMappings.Int32, text);
        return (call.Method.Name, call.Arguments.Count) switch
        {
            (nameof(Enumerable.Count), 1) => length,
            (nameof(Enumerable.Any), 1) => Sql.Compare(Comparator.Greater, length, Sql.Number(0)),
            (nameof(Enumerable.First), 1) => Substring(text, Sql.Number(0), Sql.Number(1)).As(typeof(char)),
            (nameof(Enumerable.Last), 1) => Sql.Call("substr({0}, {1})", TypeMappings.For(typeof(char))!, text, length),
            _ => null,
        };
    }

    private static SqlExpression Substring(SqlExpression text, SqlExpression start, SqlExpression? length)
    {
        // PostgreSQL has the function for 32-bit numbers only, and some results that C# calls int are wider there.
        var from = Sql.Call("cast({0} as integer) + 1", TypeMappings.Int32, start);
        return length is null
            ? Sql.Call("substr({0}, {1})", TypeMappings.String, text, from)
            : Sql.Call("substr({0}, {1}, cast({2} as integer))", TypeMappings.String, text, from, length);
    }

    private static SqlExpression? Trim(this Scope scope, MethodCallExpression call)
    {
        if (!call.Arguments.All(argument => argument.IsEvaluable()))
        {
            return null;
        }

        var trimArgument = call.Arguments is [var argument]
            ? scope.Context.ValueOf(argument)
            : QueryValue.Constant(null);
        var characters = trimArgument.Map(value =>
            value switch
            {
                char character => character.ToString(),
                char[] { Length: > 0 } several => new string(several),
                _ => WhiteSpace,
            }
        );
        var template = call.Method.Name switch
        {
            nameof(string.TrimStart) => "ltrim({0}, {1})",
            nameof(string.TrimEnd) => "rtrim({0}, {1})",
            _ => scope.Context.Syntax.Template(SqlFunction.Trim),
        };
        return Sql.Call(
            template,
            TypeMappings.String,
            scope.ToSql(call.Object!),
            new SqlParameter(characters, TypeMappings.String)
        );
    }
}
